"""Joint replenishment in hindsight."""

from dataclasses import replace
from fractions import Fraction
from typing import Any

from lp_models.effort import Effort
from lp_models.jrp import checker
from lp_models.jrp.formulation import FORMULATION, TooLarge, formulate
from lp_models.offline import Found, Offline
from online.jrp.instance import Jrp

__all__: list[str] = []


def _bound(instance: Jrp, proof: Any) -> Fraction | float:
    compact = isinstance(proof, dict) and "prices" in proof
    return (checker.bound if compact else FORMULATION.bound)(instance, proof)


def _solve(instance: Jrp, effort: Effort) -> Found:
    """The IP; or, where it is too large or its time runs out, the better parts of an estimate."""
    try:
        found = FORMULATION.solve(instance, effort)
    except TooLarge:
        if effort.solver:
            raise
        return _estimate(instance)
    value = float("inf") if found.solution is None else checker.score(instance, found.solution)
    if found.bound is not None and found.bound >= value * (1 - 1e-6):
        return found
    rough = _estimate(instance)
    if checker.score(instance, rough.solution) < value:
        found = replace(found, solution=rough.solution)
    if _bound(instance, rough.proof) > _bound(instance, found.proof):
        found = replace(found, proof=rough.proof, method=rough.method)
    return found


def _estimate(instance: Jrp) -> Found:
    from lp_models.jrp.estimate import estimate  # numba is slow to import

    return estimate(instance)


def _quick(instance: Jrp) -> float:
    from lp_models.jrp.subsets import MOST_REQUESTS, optimum

    if len(instance.requests) <= MOST_REQUESTS:
        return optimum(instance)
    return float(checker.score(instance, _solve(instance, Effort()).solution))


OFFLINE = Offline(
    sense="min", formulate=formulate, solve=_solve, score=checker.score, bound=_bound, quick=_quick
)
