"""The Python API. Wherever an instance is asked for, anything that `load` takes will do."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from lp_models.certificate import Certificate, check, finite
from lp_models.effort import Effort
from online.errors import InputError, RuleError, unknown
from online.referee import stream
from online.schema import Count, Whole, parse
from workbench import spelling
from workbench.algorithms import resolve, resolve_all
from workbench.files import naming, read_json
from workbench.loading import check_version, from_data, load
from workbench.problems import problem_named
from workbench.report import Report
from workbench.scoring import baseline_of, compare

Runs: Any = Annotated[Count, Field(ge=2, le=1_000_000)] | None


def _setting(name: str, kind: Any, value: Any) -> Any:
    with naming(name):
        return parse(kind, value)


def run(
    instance: Any,
    algorithms: Any = None,
    seed: int = 0,
    *,
    runs: int | None = None,
    solver: str | None = None,
    time_limit: float | None = None,
) -> Report:
    """Score algorithms against the offline optimum, and check their guarantees.

    Parameters
    ----------
    algorithms
        Names as after `-a`, or your own objects or classes. By default, every built-in one.
    runs
        How many samples to average where a value is not exact.
    solver
        Solve the formulation with this solver, not by the problem's fast route.
    time_limit
        Seconds for the baseline; 60 by default.
    """
    instance = load(instance)
    problem = problem_named(instance.problem)
    sampling = _setting("seed", Whole, seed), _setting("runs", Runs, runs)
    chosen = resolve_all(problem, algorithms)
    return compare(problem, instance, chosen, *sampling, Effort(solver, time_limit))


def solve(instance: Any, *, solver: str | None = None, time_limit: float | None = None) -> Report:
    """The offline optimum alone, with its certificate."""
    instance = load(instance)
    problem = problem_named(instance.problem)
    return Report(problem, instance, baseline_of(problem, instance, Effort(solver, time_limit)))


def formulate(instance: Any) -> Any:
    """The instance's offline problem as a `pulp.LpProblem` with named constraints."""
    instance = load(instance)
    return problem_named(instance.problem).offline.formulate(instance)


def generate(problem: str, kind: str | None = None, *, seed: int = 0, **parameters: Any) -> Any:
    """An instance from one of a problem's generators, by default its first.

    >>> generate("workmax", "example-1", size=12).describe()
    '12 steps, 3 users, capacity 1'
    """
    return generated(problem, kind, seed, parameters)


def generated(problem: str, kind: str | None, seed: int, parameters: dict[str, Any]) -> Any:
    record = problem_named(problem)
    if kind is not None and kind not in record.generators:
        raise unknown(f"{problem} generator", kind, record.generators)
    generator = record.generators[kind or next(iter(record.generators))]
    arguments = spelling.checked(generator, parameters)
    if "algorithm" in arguments:
        arguments["algorithm"] = resolve(record, arguments["algorithm"])[1]
    return from_data(generator(stream(_setting("seed", Whole, seed)), **arguments))


@dataclass(frozen=True)
class Verification:
    """What the checker recomputed, or its `reason` for rejecting the certificate."""

    valid: bool
    sense: str | None = None
    value: float | None = None
    certified_bound: float | None = None
    infeasible: bool = False
    reason: str | None = None

    def __bool__(self) -> bool:
        return self.valid

    def to_dict(self) -> dict[str, Any]:
        if not self.valid:
            return {"valid": False, "reason": self.reason}
        known = {"sense": self.sense, "value": self.value, "certified_bound": self.certified_bound}
        return {"valid": True} | known | ({"infeasible": True} if self.infeasible else {})


def verify(certificate: Any) -> Verification:
    """Check a certificate, a file or its JSON data, in exact arithmetic and with no solver."""
    if isinstance(certificate, str | os.PathLike):
        with naming(certificate):
            certificate = read_json(Path(certificate))
    try:
        if not isinstance(certificate, dict) or "instance" not in certificate:
            raise InputError("this is not a certificate: it has no 'instance'")
        check_version(certificate)
        parts = parse(Certificate, certificate)
        with naming("instance"):
            instance = from_data(parts.instance)
        offline = problem_named(instance.problem).offline
        value, bound = check(offline, instance, parts)
    except InputError as error:
        return Verification(False, reason=str(error))
    except RuleError as error:
        return Verification(False, reason=f"the solution is infeasible at {error}")
    return Verification(True, offline.sense, value, finite(bound), bound != finite(bound))
