"""Bin packing for a policy that knows every distribution in advance, but no size."""

from fractions import Fraction
from typing import Any

from lp_models.binpacking import checker, grid
from lp_models.binpacking.formulation import FORMULATION, formulate
from lp_models.binpacking.process import TooLarge
from lp_models.effort import Effort
from lp_models.offline import Found, Offline
from online.binpacking.instance import Binpacking

__all__: list[str] = []


def _solve(instance: Binpacking, effort: Effort) -> Found:
    from lp_models.binpacking import dynamic, one_bin

    if effort.solver:
        return FORMULATION.solve(instance, effort)
    try:
        return dynamic.solve(instance, effort)
    except TooLarge:
        return one_bin.solve(instance, effort)


def _has(data: Any, key: str) -> bool:
    return isinstance(data, dict) and key in data


def _bound(instance: Binpacking, proof: Any) -> Fraction | float:
    if _has(proof, "values"):
        return checker.bound(instance, proof)
    return (grid.bound if _has(proof, "worth") else FORMULATION.bound)(instance, proof)


OFFLINE = Offline(
    sense="min",
    formulate=formulate,
    solve=_solve,
    score=lambda instance, solution: (grid.score if _has(solution, "worths") else checker.score)(
        instance, solution
    ),
    bound=_bound,
)
