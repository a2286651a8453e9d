"""Figures: one style, and each problem's plots."""
