"""Matching with delays in hindsight."""

from lp_models.matching import checker, pricing
from lp_models.matching.formulation import FORMULATION, formulate
from lp_models.offline import Offline, by_key

OFFLINE = Offline(
    sense="min",
    formulate=formulate,
    solve=FORMULATION.unless_fast(pricing.solve),
    score=checker.score,
    bound=by_key(FORMULATION.bound, duals=checker.bound),
    quick=pricing.quick,
)
