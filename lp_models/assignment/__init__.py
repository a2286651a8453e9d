"""Budgeted repeated matching in hindsight."""

from lp_models.assignment import checker, fitting, solving
from lp_models.assignment.formulation import FORMULATION, formulate
from lp_models.offline import Offline

OFFLINE = Offline(
    sense="max",
    formulate=formulate,
    solve=solving.solve,
    score=checker.score,
    bound=FORMULATION.bound,
    fit=fitting.fit,
    quick=solving.quick,
)
