"""Min-cost perfect matching with delays.

Azar, Ren and Vainstein, The Min-Cost Matching with Concave Delays Problem.
"""
