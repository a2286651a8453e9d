"""Adaptive bin packing with overflow.

Perez-Salazar, New Benchmarking Techniques in Resource Allocation Problems, chapter 3.
"""
