"""Hindsight: formulations, solvers, certificates and their exact checkers."""

import sys
from typing import Any, cast

__all__: list[str] = []

# highspy and OR-Tools bring clashing builds of HiGHS, and PuLP loads highspy wherever it is
# installed. This makes that import fail, which PuLP takes to mean that it is absent.
sys.modules.setdefault("highspy", cast(Any, None))
