import random

import pytest

import workbench


@pytest.fixture
def random_instance():
    """Mixed curves, ties and fractional weights, which the `tiny` generator leaves out."""
    services = [
        {"kind": "affine-min", "pieces": [[3, 2], [4, 1], [9, 1], [6.5, 0]]},
        {"kind": "affine-min", "pieces": [[5, 0.3]]},
        {"kind": "power", "scale": 3, "exponent": 0.6},
        {"kind": "log", "scale": 2, "rate": 3},
        {"kind": "linear", "slope": 1.5},
        {"kind": "points", "points": [[0, 1], [1, 4], [2.5, 5], [3, 5]]},
    ]
    delays = [
        {"kind": "linear", "slope": 0},
        {"kind": "linear", "slope": 0.7},
        {"kind": "linear", "slope": 4},
        {"kind": "power", "scale": 1, "exponent": 1.5},
        {"kind": "log", "scale": 2, "rate": 1},
        {"kind": "exponential", "scale": 0.5, "base": 2},
        {"kind": "points", "points": [[0, 2], [1, 2], [2, 5], [3, 5]]},
        {"kind": "affine-min", "pieces": [[1, 1], [2, 0.1]]},
    ]

    def make(seed, size=7):
        rng, requests = random.Random(seed), []
        share = rng.choice([0, 0, 0.4, 1])
        for _ in range(size):
            time = rng.randrange(2 * size) / 2
            due = {"deadline": time + rng.randrange(8) / 2}
            penalty = due if rng.random() < share else {"delay": rng.choice(delays)}
            requests.append({"item": rng.choice("abcd"), "time": time} | penalty)
        weights = {item: rng.choice([0.3, 1, 1, 2.5]) for item in "abc"}
        data = {"service": rng.choice(services), "weights": weights, "requests": requests}
        return workbench.load({"problem": "jrp"} | data)

    return make
