"""Work maximisation in hindsight."""

from lp_models.offline import Offline
from lp_models.workmax import checker, closed_form
from lp_models.workmax.formulation import FORMULATION, formulate

__all__: list[str] = []

OFFLINE = Offline(
    sense="max",
    formulate=formulate,
    solve=lambda instance, effort: (
        FORMULATION.solve(instance, effort) if effort.solver else closed_form.solve(instance)
    ),
    score=checker.score,
    bound=lambda instance, proof: (
        checker.bound(instance, proof)
        if isinstance(proof, dict) and "cut" in proof
        else FORMULATION.bound(instance, proof)
    ),
    fit=closed_form.fit,
    quick=lambda instance: float(closed_form.optimal_work(instance)[-1]),
)
