"""The best rank-based policy for the secretary problem."""

from lp_models.offline import Offline
from lp_models.secretary import checker, mixing
from lp_models.secretary.formulation import FORMULATION, formulate

__all__: list[str] = []

OFFLINE = Offline(
    sense="max",
    formulate=formulate,
    solve=lambda instance, effort: (
        FORMULATION.solve(instance, effort) if effort.solver else mixing.solve(instance, effort)
    ),
    score=checker.score,
    bound=lambda instance, proof: (
        checker.bound(instance, proof)
        if isinstance(proof, dict) and "weights" in proof
        else FORMULATION.bound(instance, proof)
    ),
)
