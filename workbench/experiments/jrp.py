"""Chen's thesis has no experiments. These are the examples that motivate its algorithms."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from online.jrp.piecewise_deadline import PiecewiseDeadline
from workbench.api import generate, run
from workbench.experiments import Result, curves

METHOD = "Each point is one deterministic run against the certified optimum."


@dataclass
class NeverUpgrade(PiecewiseDeadline):
    """Always rent, as an algorithm for the classical problem would."""

    def enough_charged(self, level: int, since: float) -> bool:
        return False

    def guarantees(self, instance: Any, run: Any) -> list[Any]:
        return []


def _ratios(instance: Any, algorithms: dict[str, Any]) -> dict[str, Any]:
    outcomes = run(instance, list(algorithms.values())).algorithms
    return {name: outcome.ratio for name, outcome in zip(algorithms, outcomes, strict=True)}


def upgrades(quick: bool) -> Result:
    algorithms = {"rent-or-buy": "rent-or-buy", "the same, never upgrading": NeverUpgrade()}
    service = {"kind": "affine-min", "pieces": [[1, 1], [2, 0]]}
    rows = []
    for size in (1, 4, 16) if quick else (1, 2, 3, 4, 6, 8, 12, 16, 24, 32):
        requests = [{"item": str(k), "time": 0, "deadline": k + 1} for k in range(size)]
        instance = {"problem": "jrp", "service": service, "requests": requests}
        rows.append({"items": size} | _ratios(instance, algorithms))
    method = f"N items arrive at time 0, due at 1 … N, with pieces (1, 1) and (2, 0). {METHOD}"
    return Result("Why chains must upgrade", method, pd.DataFrame(rows), curves("cost / OPT"))


def eager(penalty: str, quick: bool) -> Result:
    algorithms = {name: name for name in (f"piecewise-{penalty}", "serve-all", "immediate")}
    rows = [
        {"items": n}
        | _ratios(generate("jrp", "eager-trap", size=n * n, penalty=penalty), algorithms)
        for n in ((2, 4, 6) if quick else (2, 4, 6, 8, 12, 16, 20, 24))
    ]
    method = f"N times over, one urgent item and N − 1 patient ones, with cost 1 + x. {METHOD}"
    title = f"Why a service must leave requests waiting, with a {penalty}"
    return Result(title, method, pd.DataFrame(rows), curves("cost / OPT"))


EXPERIMENTS = {
    "jrp-upgrades": upgrades,
    "jrp-eager-deadline": partial(eager, "deadline"),
    "jrp-eager-delay": partial(eager, "delay"),
}
