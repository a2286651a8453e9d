"""A theorem as data, and the verdict on it."""

import math
from dataclasses import dataclass
from typing import Literal

from online.schema import Instance

Sense = Literal["min", "max"]
Verdict = Literal["violated", "undecided", "holds", "not-applicable"]  # worst first

SIGMAS = 4  # a mean must clear the bound by this many standard errors
ROUNDING = 1e-9  # algorithms are scored in floats, so this relative slip counts as equality


@dataclass(frozen=True, eq=False)
class Guarantee:
    """The claim ALG ≤ factor·OPT + additive, or ALG ≥ OPT/factor − additive when maximising.

    Attributes
    ----------
    source
        The author and the theorem.
    statement
        The claim in words, where the plain inequality will not do.
    unmet
        The hypothesis that this instance fails, if any.
    known_error
        Why the claim is known to be false, if it is.
    against
        What stands for OPT if not this instance's optimum: a number, or another instance.
    achieved
        What stands for ALG if not the run's value.
    worst
        The worst value that any run can have. A bound that allows it is vacuous.
    """

    factor: float = 1.0
    additive: float = 0.0
    source: str = "the algorithm's own claim"
    statement: str | None = None
    unmet: str | None = None
    known_error: str | None = None
    against: Instance | float | None = None
    achieved: float | None = None
    worst: float | None = None

    def __post_init__(self) -> None:
        if not (0 < self.factor < math.inf and math.isfinite(self.additive)):
            raise ValueError("a guarantee needs a positive factor, and finite numbers")

    def in_words(self, sense: Sense, quantity: str) -> str:
        """
        >>> Guarantee(factor=492).in_words("min", "cost")
        'cost ≤ 492 · OPT'
        """
        if self.statement:
            return self.statement
        scaled = f"{self.factor:.4g} · OPT" if sense == "min" else f"OPT / {self.factor:.4g}"
        relation, plus = ("≤", "+") if sense == "min" else ("≥", "−")
        tail = f" {plus} {self.additive:,.6g}" if self.additive else ""
        return f"{quantity} {relation} {'OPT' if self.factor == 1 else scaled}{tail}"

    def limit(self, sense: Sense, optimum: float) -> float:
        """The worst value that the claim allows, given the optimum."""
        if sense == "min":
            return self.factor * optimum + self.additive
        return optimum / self.factor - self.additive


def first_unmet(hypotheses: dict[str, bool]) -> str | None:
    """The reason for `Guarantee.unmet`.

    >>> first_unmet({"two users or more": True, "epsilon ≤ 0.1": False})
    'needs epsilon ≤ 0.1'
    """
    return next((f"needs {text}" for text, met in hypotheses.items() if not met), None)


@dataclass(frozen=True)
class Check:
    """A guarantee held against one run.

    `limit` is the worst value that the claim allows, going by the certified bound.
    """

    verdict: Verdict
    statement: str
    source: str | None = None
    reason: str | None = None
    known_error: str | None = None
    vacuous: bool = False
    achieved: float | None = None
    limit: float | None = None


def judge(
    guarantee: Guarantee,
    sense: Sense,
    quantity: str,
    value: float,
    stderr: float | None,
    feasible: float | None,
    certified: float | None,
) -> Check:
    """`holds` needs the `certified` bound to show it; `violated` needs a `feasible` value to."""
    claim = guarantee.in_words(sense, quantity), guarantee.source
    if guarantee.unmet:
        return Check("not-applicable", *claim, guarantee.unmet)
    if guarantee.achieved is not None:
        value, stderr = guarantee.achieved, None
    sign = 1 if sense == "min" else -1
    noise = SIGMAS * (stderr or 0)

    def room(achieved: float, optimum: float) -> float:
        limit = guarantee.limit(sense, optimum)
        return sign * (limit - achieved) + ROUNDING * max(abs(limit), abs(achieved))

    worst = 0.0 if guarantee.worst is None and sense == "max" else guarantee.worst
    vacuous = certified is not None and worst is not None and room(worst, certified) >= 0
    verdict: Verdict = "undecided"
    reason = None
    if vacuous or (certified is not None and room(value, certified) >= noise):
        verdict = "holds"
    elif feasible is not None and room(value, feasible) < -noise:
        verdict = "violated"
    elif noise and (certified is not None and room(value, certified) >= -noise):
        reason = f"the mean is within {SIGMAS} standard errors of the bound"
    else:
        reason = "the optimum is not known closely enough"
    limit = None if certified is None else guarantee.limit(sense, certified)
    return Check(verdict, *claim, reason, guarantee.known_error, vacuous, value, limit)
