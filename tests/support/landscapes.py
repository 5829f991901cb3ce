"""Simulated plants drawn at random, on which the optimise study's advice can be carried out. All sizes are chosen.

Each has two to seven inputs, whose test move is 1, and its summit two to eight test moves away along each. The slopes
differ by a factor of up to eight, and the ridges lie askew. `quality` is straight and `smoke` has a knee; either limit
may cut off the summit. Each input acts through its own dead time and lag, and its moves upset the plant for a time.
There are slow upsets, a measured feed and a drift.
"""

import numpy as np
from scipy.optimize import minimize

from core import Project
from core.arrays import filtered
from tests.support.plants import dataset

SETTLING = 30
_BOUND = 10.0
_BACKOFF = 1.96
_MOST_ROUNDS = 16
_UPSET_LAG = 15
_KNEE_WIDTH = 1.5


def _lagged(values, lag, dead=0):
    pole = np.exp(-1 / lag)
    return values[0] + filtered([*np.zeros(dead), 1 - pole], [1.0, -pole], values - values[0])


def _slow_noise(generator, rows, lag):
    """With a standard deviation of 1."""
    pole = np.exp(-1 / lag)
    return filtered([np.sqrt(1 - pole**2)], [1.0, -pole], generator.standard_normal(rows))


class Landscape:
    """The `seed` draws the plant and its upsets. It starts at zero, or `at_the_best` point that keeps the limits.

    One that is `on_a_limit` has no room for `quality` at zero, so it can only gain by moving along that limit.
    """

    def __init__(self, seed, at_the_best=False, on_a_limit=False):
        generator = np.random.default_rng([seed, 24])
        count = (2, 3, 5, 7)[seed % 4]
        self.names = [f"u{number}" for number in range(1, count + 1)]
        self.round = SETTLING * generator.choice([6, 10, 16])
        self._draw_steady_plant(generator, count)
        if on_a_limit:
            self._quality[::2] *= -0.5
            self.limits["quality"] = 50 + _BACKOFF * self._quality_spread
        self.best = self._optimum()
        self.prize = self.profit(self.best) - self.profit(np.zeros(count))
        self._draw_dynamics(generator, count)
        self.path = np.tile(self.best.round(2) if at_the_best else np.zeros(count), (self.round, 1))
        inputs = {"min": -_BOUND, "max": _BOUND, "test_move": 1.0}
        keys = {
            "sample_time": 1,
            "outputs": {
                "income": {"price": 1.0},
                "energy": {"price": -1.0},
                **{name: {"max": limit} for name, limit in self.limits.items()},
            },
            "inputs": dict.fromkeys(self.names, inputs),
            "disturbances": {"feed": {}},
            "studies": {"rounds": {"kind": "optimise", "round_length": int(self.round), "settling_time": SETTLING}},
        }
        self.project = Project.model_validate(keys)

    def _draw_steady_plant(self, generator, count):
        self._summit = generator.uniform(2, 8, count) * generator.choice([-1, 1], count)
        self._skew = np.eye(count) + 0.4 / np.sqrt(count) * generator.standard_normal((count, count))
        self._steepness = 40 * 8 ** -generator.random(count)
        self._energy = 2 * generator.standard_normal(count)
        towards_summit = self._summit / (self._summit @ self._summit)
        self._quality = 10 * towards_summit * generator.uniform(0, 2, count)
        self._smoke = np.eye(count)[0] * np.sign(self._summit)
        self._knee = abs(self._summit[0]) * generator.uniform(0.7, 1.6) + 1
        self._quality_spread = generator.uniform(0.3, 0.8)
        self.limits = {"quality": 52 + self._quality @ self._summit * generator.uniform(0.4, 1.2), "smoke": 60.0}

    def _draw_dynamics(self, generator, count):
        self._lags = generator.uniform(2, 9, count)
        self._dead_times = generator.integers(0, 6, count)
        self._kicks = 0.1 * self.prize * generator.standard_normal(count) * (generator.random(count) < 0.5)
        self._quality_kicks = self._quality_spread * generator.standard_normal(count)
        rows = _MOST_ROUNDS * self.round
        self._feed = _slow_noise(generator, rows, 4 * _UPSET_LAG)
        slow = _slow_noise(generator, rows, _UPSET_LAG) + 0.5 * generator.standard_normal(rows)
        drift = _slow_noise(generator, rows, 4 * self.round)
        self._income_upsets = self.prize * (0.12 * 6 ** -generator.random() * slow + 0.1 * self._feed + 0.03 * drift)
        self._upsets = [_slow_noise(generator, rows, _UPSET_LAG / 3) for _ in range(3)]

    def profit(self, inputs):
        """At rest."""
        distances = (inputs - self._summit) @ self._skew.T
        return 1000 - (np.hypot(1, distances / 4) - 1) @ self._steepness

    def _limited(self, inputs, quality_upset, smoke_upset):
        quality = 50 + inputs @ self._quality + self._quality_spread * quality_upset
        past_knee = inputs @ self._smoke + 0.3 * smoke_upset - self._knee
        return {"quality": quality, "smoke": 10 + 50 * np.exp(past_knee / _KNEE_WIDTH) + 0.3 * smoke_upset}

    def _optimum(self):
        def rooms(inputs):
            return [self.limits[name] - tail for name, tail in self._limited(inputs, _BACKOFF, _BACKOFF).items()]

        start = np.zeros(len(self.names))
        bounds = [(-_BOUND, _BOUND)] * len(start)
        found = minimize(lambda u: -self.profit(u), start, bounds=bounds, constraints={"type": "ineq", "fun": rooms})
        assert found.success
        return found.x

    def _felt(self):
        """The inputs as the plant feels them, and what is still on its way."""
        felt = np.column_stack(list(map(_lagged, self.path.T, self._lags, self._dead_times)))
        return felt, self.path - felt

    def _moved_profit(self):
        felt, pending = self._felt()
        return self.profit(felt) + pending @ self._kicks

    def signals(self):
        rows = len(self.path)
        felt, pending = self._felt()
        quality_upset, smoke_upset, energy_upset = (upset[:rows] for upset in self._upsets)
        energy = 300 + felt @ self._energy
        signals = self._limited(felt, quality_upset, smoke_upset)
        signals["quality"] += pending @ self._quality_kicks
        signals["income"] = self._moved_profit() + energy + self._income_upsets[:rows]
        signals["energy"] = energy + 0.2 * energy_upset
        return signals | dict(zip(self.names, self.path.T, strict=True)) | {"feed": 100 + self._feed[:rows]}

    def data(self):
        return dataset(self.signals())

    def carry_out(self, plan, operators=None):
        """With a generator for `operators`, moves are up to half a hold late, a fifth halved and a fifth skipped."""
        times = np.array(plan["times"], dtype=float)
        levels = [self.path[-1]]
        for wanted in np.column_stack(list(plan["set_points"].values())):
            shares = operators.choice([1, 0.5, 0], len(wanted), p=[0.6, 0.2, 0.2]) if operators else 1
            levels.append(levels[-1] + shares * (wanted - levels[-1]))
        if operators:
            times += operators.uniform(0, SETTLING / 2, len(times))
        holds = np.searchsorted(times, np.arange(self.round), side="right")
        self.path = np.vstack([self.path, np.array(levels)[holds]])

    def earned(self):
        """By the latest round."""
        return self._moved_profit()[-self.round :].mean() - self.profit(self.path[0])

    def time_beyond(self):
        """Of the latest round."""
        signals = self.signals()
        return max((signals[name][-self.round :] > limit).mean() for name, limit in self.limits.items())

    def time_beyond_at(self, point):
        limited = self._limited(point, *self._upsets[:2])
        return max((limited[name] > limit).mean() for name, limit in self.limits.items())
