"""Joint replenishment in hindsight."""

from dataclasses import replace

from lp_models.effort import Effort
from lp_models.jrp import checker
from lp_models.jrp.formulation import FORMULATION, TooLarge, formulate
from lp_models.offline import Found, Offline, by_key
from online.jrp.instance import Jrp

_bound = by_key(FORMULATION.bound, prices=checker.bound)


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
    if _bound(instance, rough.proof) > _bound(instance, found.proof):
        found = replace(found, proof=rough.proof, method=rough.method)
    return replace(found, fallbacks=[rough.solution])


def _estimate(instance: Jrp) -> Found:
    from lp_models.jrp.estimate import estimate  # numba is slow to import

    return estimate(instance)


def _quick(instance: Jrp) -> float | None:
    from lp_models.jrp.subsets import MOST_REQUESTS, optimum

    return optimum(instance) if len(instance.requests) <= MOST_REQUESTS else None


OFFLINE = Offline(
    sense="min", formulate=formulate, solve=_solve, score=checker.score, bound=_bound, quick=_quick
)
