"""The master LP: the mix of known policies whose least ratio over k is greatest.

It is a matrix game, re-solved after each new policy, hundreds of times, and to 1e-12, which is
below general solvers' tolerances. So it has a simplex method of its own. The basis holds only the
policies in the mix and as many tight rows k; a row joins when a step would violate it. Nothing here
is trusted: any mix is a policy, and any weights give a bound.
"""

import numpy as np

GAIN = 1e-13  # a smaller reduced cost is rounding
SLIP = 1e-14  # a row may be violated by this much for the sake of a larger pivot
MOST_PIVOTS = 500  # in one call, so that the caller sees its clock
MOST_KEPT = 400  # policies outside the mix; past it, the less promising half is dropped


class Master:
    """`ratios[j, k]` is the ratio of `policies[j]` for the top k + 1."""

    def __init__(self, policies: list[np.ndarray], ratios: np.ndarray) -> None:
        self.policies, self.ratios = policies, ratios
        self._restart()

    def _restart(self) -> None:
        self.mixed = [int(self.ratios.min(axis=1).argmax())]
        self.tight = [int(self.ratios[self.mixed[0]].argmin())]

    def add(self, policy: np.ndarray, ratios: np.ndarray, weights: np.ndarray) -> None:
        if len(self.policies) > MOST_KEPT + len(self.mixed):
            promise = self.ratios @ weights
            promise[self.mixed] = np.inf
            kept = np.argsort(-promise)[: MOST_KEPT // 2 + len(self.mixed)].tolist()
            self.mixed = [kept.index(j) for j in self.mixed]
            self.policies, self.ratios = [self.policies[j] for j in kept], self.ratios[kept]
        self.policies.append(policy)
        self.ratios = np.vstack([self.ratios, ratios])

    def solve(self) -> tuple[np.ndarray, np.ndarray]:
        """The shares of the policies in `mixed`, and the weights on all k."""
        pivots = 0
        while True:
            size, on_tight = len(self.mixed), self.ratios[:, self.tight]
            # Differences from one policy keep the digits in which the policies differ.
            on_tight = on_tight - (origin := on_tight[self.mixed[0]].copy())
            basis = np.zeros((size + 1, size + 1))
            basis[:size, :size], basis[:size, size] = on_tight[self.mixed].T, -1
            basis[size, :size] = 1
            right = np.zeros((size + 1, 2))
            right[size, 1] = 1
            try:
                duals = -np.linalg.solve(basis.T, right[:, 1])[:size]
            except np.linalg.LinAlgError:
                self._restart()
                continue
            gains = on_tight @ duals
            gains -= gains[self.mixed].max()
            policy, row = int(gains.argmax()), int(duals.argmin())
            loosen = duals[row] < -GAIN
            if loosen:
                right[row, 0] = 1
            else:
                right[:size, 0], right[size, 0] = -on_tight[policy], -1
            right[:size, 1] = -origin
            step, point = np.linalg.solve(basis, right).T
            pivots += 1
            if pivots > MOST_PIVOTS or not (loosen or gains[policy] > GAIN):
                weights = np.zeros(self.ratios.shape[1])
                weights[self.tight] = _distribution(duals)
                return _distribution(point[:size]), weights
            self._pivot(point, step, None if loosen else policy)
            if loosen:
                del self.tight[row]

    def _pivot(self, point: np.ndarray, step: np.ndarray, entering: int | None) -> None:
        """Harris's ratio test: follow the step until a share or a row's slack is used up."""
        mixed = self.ratios[self.mixed]
        slack = point[:-1] @ mixed - point[-1]
        change = step[:-1] @ mixed - step[-1] + (0 if entering is None else self.ratios[entering])
        change[self.tight] = 0
        room = np.maximum(np.concatenate([point[:-1], slack]), 0)
        fall = np.maximum(-np.concatenate([step[:-1], change]), 1e-200)
        blocking = room / fall <= ((room + SLIP) / fall).min()
        leaving = int((fall * blocking).argmax())
        if leaving < len(self.mixed):
            del self.mixed[leaving]
        else:
            self.tight.append(leaving - len(self.mixed))
        if entering is not None:
            self.mixed.append(entering)


def _distribution(amounts: np.ndarray) -> np.ndarray:
    amounts = np.maximum(amounts, 0)
    return amounts / amounts.sum()
