"""Matching with delays in hindsight."""

from lp_models.matching import checker, pricing
from lp_models.matching.formulation import FORMULATION, formulate
from lp_models.offline import Offline

__all__: list[str] = []

OFFLINE = Offline(
    sense="min",
    formulate=formulate,
    solve=lambda instance, effort: (FORMULATION if effort.solver else pricing).solve(
        instance, effort
    ),
    score=checker.score,
    bound=lambda instance, proof: (
        checker.bound(instance, proof)
        if isinstance(proof, dict) and "duals" in proof
        else FORMULATION.bound(instance, proof)
    ),
    quick=pricing.quick,
)
