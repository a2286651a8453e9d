"""Which solver to use, and for how long."""

import math
import time
from dataclasses import dataclass, field

from online.errors import InputError

DEFAULT_SECONDS = 60.0
SMALL_PART = 1000  # variables


@dataclass(frozen=True)
class Effort:
    """With no `solver`, a problem takes its fast route where it has one. The clock starts now."""

    solver: str | None = None
    time_limit: float | None = None
    started: float = field(default_factory=time.monotonic)

    def __post_init__(self) -> None:
        if self.time_limit is not None and not 0 < self.time_limit < math.inf:
            raise InputError(f"the time limit must be a positive number, not {self.time_limit}")

    def left(self) -> float:
        """Seconds until the time limit, and 0 after it."""
        return max(0.0, self.started + (self.time_limit or DEFAULT_SECONDS) - time.monotonic())

    def for_branching(self, variables: int) -> float:
        """Proving a large part's known optimum may take for ever, so by default it gets little."""
        default = 30.0 if variables <= SMALL_PART else 10.0
        return self.left() if self.time_limit else min(self.left(), default)
