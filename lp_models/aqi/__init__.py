"""Age and quality of information in hindsight."""

from lp_models.aqi import checker, solving
from lp_models.aqi.formulation import FORMULATION, formulate
from lp_models.offline import Offline

__all__: list[str] = []

OFFLINE = Offline(
    sense="max",
    formulate=formulate,
    solve=solving.solve,
    score=checker.score,
    bound=lambda instance, proof: (
        checker.bound(instance, proof)
        if isinstance(proof, dict) and "sub_slots" in proof
        else FORMULATION.bound(instance, proof)
    ),
    fit=solving.fit,
    quick=solving.quick,
)
