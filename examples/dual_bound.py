"""Test a dual solution of your own: the bound that it proves, or where it fails."""

from fractions import Fraction

import workbench

instance = {"problem": "workmax", "sla": [0.5, 0.5], "loads": [[0.2, 0.1], [2, 0], [0, 1]]}

# Pay for the first step's work by its load, and for later work by the capacity.
dual = {"load_0_0": 1, "load_0_1": 1, "capacity_1": 1, "capacity_2": 1}
print(workbench.check_dual(instance, dual))

# Too small a price for the last step leaves both users' work there unpaid.
print(workbench.check_dual(instance, dual | {"capacity_2": Fraction(2, 3)}))
