"""Bin packing for a policy that knows every distribution in advance, but no size."""

from lp_models.binpacking import checker, grid
from lp_models.binpacking.formulation import FORMULATION, formulate
from lp_models.binpacking.process import TooLarge
from lp_models.effort import Effort
from lp_models.offline import Found, Offline, by_key
from online.binpacking.instance import Binpacking


def _solve(instance: Binpacking, effort: Effort) -> Found:
    from lp_models.binpacking import dynamic, one_bin

    try:
        return dynamic.solve(instance, effort)
    except TooLarge:
        return one_bin.solve(instance, effort)


OFFLINE = Offline(
    sense="min",
    formulate=formulate,
    solve=FORMULATION.unless_fast(_solve),
    score=by_key(checker.score, worths=grid.score),
    bound=by_key(FORMULATION.bound, values=checker.bound, worth=grid.bound),
)
