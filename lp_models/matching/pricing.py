"""The fast route: blossoms on a few cheap pairs a request, with the others priced in."""

import math
from typing import Any

import numpy as np

from lp_models.effort import Effort
from lp_models.matching.blossom import cheapest
from lp_models.matching.checker import MOST_DENSE
from lp_models.matching.costs import MARGIN, MOST_UNITS, Costs, in_units
from lp_models.offline import Found
from online.compiled import jit
from online.matching.instance import Matching

BITS = 56  # of a known matching's cost, in units. No dual can pass that cost.
OFFERS = 8  # pairs that each request brings into a round
STRETCH = 100  # pairs that are matched anew together, in an instance too large to solve
WINDOW, IN_WINDOWS = 200, 5_000_000
SAFER = 2 * MARGIN  # than the checker, so that another machine's rounding accepts the duals too


@jit
def _price(costs: Any, order: Any, paid: Any, joint: Any, limit: int) -> Any:
    """Each request's partners of least reduced cost below `limit`, filled up with −1.

    `joint[k]` adds the duals of the odd sets that hold both order[k − 1] and order[k]. The sets
    are nested, so those that hold two requests add up to the least `joint` between them.
    """
    n = len(order)
    partners, least = np.full((n, OFFERS), -1), np.empty(OFFERS, np.int64)
    for a in range(n):
        u = order[a]
        least[:] = limit
        for step in (1, -1):
            shared = MOST_UNITS
            for b in range(a + step, n if step > 0 else -1, step):
                v = order[b]
                shared = min(shared, joint[b + (step < 0)])
                reduced = costs[u, v] - paid[u] - paid[v] + 2 * shared
                k = OFFERS - 1
                if reduced < least[k]:
                    while k and reduced < least[k - 1]:
                        least[k], partners[u, k] = least[k - 1], partners[u, k - 1]
                        k -= 1
                    least[k], partners[u, k] = reduced, v
    return partners


def optimal(costs: np.ndarray, mates: np.ndarray, effort: Effort) -> tuple[np.ndarray, Any]:
    """The best mates for even costs, from feasible ones; and their duals, unless time ran out."""
    n = len(costs)
    everyone, zeros = np.arange(n), np.zeros(n + 1, dtype=np.int64)
    edges, partners = everyone * n + mates, _price(costs, everyone, zeros, zeros, MOST_UNITS)
    while True:
        u, v = np.nonzero(partners >= 0)[0], partners[partners >= 0]
        edges = np.sort(np.concatenate([edges, u * n + v, v * n + u]))
        edges = edges[np.diff(edges, prepend=-1) > 0]
        node, order, odd_sets = cheapest(n, *np.divmod(edges, n), costs.ravel()[edges])
        changes = zeros.copy()
        np.add.at(changes, odd_sets[:, 0] + 1, odd_sets[:, 2])
        np.subtract.at(changes, odd_sets[:, 1], odd_sets[:, 2])
        partners = _price(costs, order, node["potential"].copy(), changes.cumsum(), 0)
        if partners.max() < 0:
            return node["mate"], {"duals": node["dual"], "order": order, "odd_sets": odd_sets}
        if not effort.left():
            return node["mate"], None


def _exponent(total: float) -> int:
    return math.frexp(total or 1e-200)[1] - BITS


def _solve(costs: Costs, pairs: np.ndarray, effort: Effort) -> tuple[np.ndarray, Any]:
    """The best matching of the requests in these pairs, and its proof."""
    members = np.sort(pairs.ravel())
    matrix = np.empty((len(members), len(members)), dtype=np.int64)
    while True:
        known = costs.pairs(*pairs.T).sum()
        exponent = _exponent(known)
        for start, block in costs.blocks(members):
            even, stop = in_units(block, exponent) & -2, start + len(block)
            matrix[start:stop, start:], matrix[start:, start:stop] = even, even.T
        ends, mates = np.searchsorted(members, pairs), np.empty_like(members)
        mates[ends] = ends[:, ::-1]
        mates, proof = optimal(matrix, mates, effort)
        pairs = np.column_stack([members, members[mates]])[members < members[mates]]
        # Where the first matching was far too dear, so was the unit.
        if proof is None or known <= 256 * costs.pairs(*pairs.T).sum():
            return pairs, proof and {"exponent": exponent} | {
                k: x.tolist() for k, x in proof.items()
            }


def _nested(instance: Matching) -> np.ndarray:
    """A first matching: each request takes the latest one that waits for it."""
    signs, waiting, pairs = instance.columns.signs.tolist(), list[int](), []
    for k, sign in enumerate(signs):
        if waiting and signs[waiting[-1]] == -sign:
            pairs.append((waiting.pop(), k))
        else:
            waiting.append(k)
    return np.array(pairs)


def _windowed(costs: Costs, pairs: np.ndarray) -> dict[str, Any]:
    """Each dual is half of the least that its request could cost."""
    n = pairs.size
    window, least = min(WINDOW, IN_WINDOWS // n), np.full(n, np.inf)
    for gap in range(1, min(window + 2, n)):
        lower = (costs.pairs if gap <= window else costs.delays)(
            np.arange(n - gap), np.arange(gap, n)
        )
        least[:-gap] = np.minimum(least[:-gap], lower)
        least[gap:] = np.minimum(least[gap:], lower)
    exponent = _exponent(least.max())
    duals = in_units(least, exponent) // 2
    return {"exponent": exponent, "duals": duals.tolist(), "window": window}


def solve(instance: Matching, effort: Effort) -> Found:
    costs, pairs, proof = Costs(instance, SAFER), _nested(instance), None
    if len(instance.requests) <= MOST_DENSE:
        pairs, proof = _solve(costs, pairs, effort)
    else:
        for start in range(0, len(pairs), STRETCH):
            if effort.left():
                stretch = pairs[start : start + STRETCH]
                stretch[:] = _solve(costs, stretch, effort)[0]
    method = "a dual of the assignment LP" if instance.sided else "a dual of Edmonds' LP"
    if proof is None:
        proof, method = _windowed(costs, pairs), "each request's cheapest partner"
    return Found({"pairs": pairs.tolist()}, proof, method)


def quick(instance: Matching) -> float:
    everyone = np.arange(len(instance.requests))
    lower, pairs = Costs(instance, 0).pairs(everyone[:, None], everyone), _nested(instance)
    mates = np.empty_like(everyone)
    mates[pairs] = pairs[:, ::-1]
    costs = in_units(lower, _exponent(lower[everyone, mates].sum())) & -2
    return float(lower[everyone, optimal(costs, mates, Effort())[0]].sum()) / 2
