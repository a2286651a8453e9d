"""Joint replenishment with deadlines or delay.

Chen, Online Cardinality Joint Replenishment with Delay.
"""
