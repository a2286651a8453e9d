"""The best rank-based policy for the secretary problem."""

from lp_models.offline import Offline, by_key
from lp_models.secretary import checker, mixing
from lp_models.secretary.formulation import FORMULATION, formulate

OFFLINE = Offline(
    sense="max",
    formulate=formulate,
    solve=FORMULATION.unless_fast(mixing.solve),
    score=checker.score,
    bound=by_key(FORMULATION.bound, weights=checker.bound),
)
