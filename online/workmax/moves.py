"""The worst-case search changes loads. The capacity stays 1, the unit of the additive loss."""

from online.moves import Moves, choose, remove, repeat, vary
from online.workmax.generators import tiny

MOVES = Moves(
    start=tiny,
    moves=[
        vary("loads.*.*"),
        vary("loads.*.*"),
        choose("loads.*"),
        remove("loads.*"),
        repeat("loads.*"),
    ],
    events="loads",
    most=20,
    additive=True,
)
