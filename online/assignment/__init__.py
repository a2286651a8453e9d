"""Online budgeted repeated matching.

Jalal, Online Assignment with Repeated Matching Constraints.
"""
