"""A simulated month of a debutaniser under an LP controller. All its figures are chosen, and no product code is used.

`python -m tests.support.debutaniser` writes the example's data and description.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from core import Project
from core.data.dataset import Dataset, Tag
from core.resources import EXAMPLES_FOLDER
from core.storage.toml_file import write_description

MINUTES, DAY, START = 10, 144, np.datetime64("2026-06-01T00:00")
# Tag, unit, mean, low limit, high limit, price and equal concern error.
OUTPUTS = {
    "C5 in LPG": ("AI-301", "mol %", 1.2, 0.2, 2.0, 0, 0.1),
    "naphtha RVP": ("AI-302", "kPa", 62.0, 50.0, 70.0, 0, 1.0),
    "flooding": ("PDI-303", "%", 74.0, 45.0, 84.0, 0, 1.0),
    "LPG make": ("FI-304", "t/h", 24.0, 12.0, 36.0, 95, 0.5),
}
INPUTS = {
    "reflux": ("FC-305", "t/h", 42.0, 30.0, 56.0, -1.5, None),
    "steam": ("FC-306", "t/h", 9.5, 6.0, 14.0, -28, None),
    "pressure": ("PC-307", "bar", 10.2, 9.4, 11.4, 0, None),
}
VARIABLES, NY = OUTPUTS | INPUTS, len(OUTPUTS)
MEANS, LOW, HIGH, PRICES, CONCERNS = np.array([entry[2:] for entry in VARIABLES.values()], dtype=float).T
FEED = 85.0
# To reflux, steam, pressure and feed.
GAINS = np.array(
    [[-0.11, 0.52, -0.35, 0.015], [0.25, -3.1, 2.4, 0.12], [0.55, 2.4, -2.2, 0.3], [-0.08, 0.85, -0.55, 0.26]]
)
LAGS = np.array([[45, 38, 25, 60], [55, 42, 30, 50], [12, 15, 10, 20], [30, 26, 18, 35]])


@dataclass
class Month:
    """`loss` is the true mean per hour, against the same month with nothing wrong, while the unit ran."""

    project: Project
    data: Dataset
    loss: float
    profit: np.ndarray


class Corners:
    """The LP, solved by trying every corner of the limits."""

    def __init__(self):
        reach = np.vstack([GAINS[:, :3], np.eye(3)])
        self.rows = np.vstack([reach, -reach])
        triples = np.array(list(combinations(range(len(self.rows)), 3)))
        self.triples = triples[np.abs(np.linalg.det(self.rows[triples])) > 1e-9]
        self.inverses = np.linalg.inv(self.rows[self.triples])
        self.latest = 0

    def best(self, costs, low, high):
        bounds = np.append(high, -low)
        inverse = self.inverses[self.latest]
        corner = inverse @ bounds[self.triples[self.latest]]
        # The latest corner is still the best if it keeps all limits and each of its own three has a price.
        if (self.rows @ corner - bounds).max() < 1e-9 and (costs @ inverse).max() < 0:
            return corner
        corners = np.einsum("cij,cj->ci", self.inverses, bounds[self.triples])
        beyond = np.maximum(corners @ self.rows.T - bounds, 0).sum(axis=1)
        self.latest = np.argmin(corners @ costs + 1e5 * beyond)
        return corners[self.latest]


def _operated(upsets, feed, low, high, off, prices, gains, margin):
    """True outputs and inputs as deviations, from two days before the first row."""
    lp, poles, rows = Corners(), np.exp(-MINUTES / LAGS), len(feed)
    model, plant, bias, moved = np.zeros((4, 4)), np.zeros((4, 4)), np.zeros(NY), np.zeros(3)
    log = np.zeros((rows, len(MEANS)))
    for k in [0] * 2 * DAY + list(range(rows)):
        log[k, :NY] = plant.sum(axis=1) + upsets[k]
        bias += 0.05 * (log[k, :NY] - model.sum(axis=1) - bias)
        free = MEANS + np.append(bias + GAINS[:, 3] * feed[k], np.zeros(3))
        costs = -prices[k, NY:] - prices[k, :NY] @ GAINS[:, :3]
        aim = np.zeros(3) if off[k] else lp.best(costs, low[k] + margin - free, high[k] - margin - free)
        log[k, NY:] = moved = moved + 0.25 * (aim - moved)
        sources = np.append(moved, feed[k])
        model, plant = (poles * state + (1 - poles) * g * sources for state, g in ((model, GAINS), (plant, gains[k])))
    return log


def month(*faults, seed=1, days=30, tagged=True):
    rows, generator = days * DAY, np.random.default_rng(seed)
    day = np.arange(rows) / DAY

    def during(fault, first, last=np.inf):
        return (day >= first) & (day < last) & (fault in faults)

    def wander(sizes, memory):
        shocks = generator.standard_normal((rows, len(sizes)))
        return sizes * lfilter([(1 - memory**2) ** 0.5], [1, -memory], shocks, axis=0)

    noisy = "backoff" in faults
    upsets = wander(CONCERNS[:NY] * (0.4 if noisy else 0.12), 0.8) + wander(CONCERNS[:NY] * 0.05, 0.0)
    usual_feed = wander(np.array([0.5]), 0.95)[:, 0]
    feed, margin = usual_feed - 10 * during("feed", 15), np.nan_to_num(CONCERNS) * noisy
    high, prices, gains = np.tile(HIGH, (rows, 1)), np.tile(PRICES, (rows, 1)), np.tile(GAINS, (rows, 1, 1))
    high[during("clamp", 9, 16) | during("lasting clamp", 24) | during("late clamp", 45), 5] = 10.6
    high[during("stepped reflux", 8) & (day % 2 < 1), 4] = 40.0
    high[during("steam held", 0), 5] = 7.5
    low = np.tile(LOW, (rows, 1))
    low[during("steam held", 8), 4] = np.where(day % 2 < 1, 36, 42)[during("steam held", 8)]
    prices[during("prices", 15), 3], prices[during("prices", 15), 5] = 30, -45
    gains[during("gain up", 8), 0, 0] *= 1.6
    gains[during("gain down", 8), 0, 0] *= 0.55
    stopped = during("shutdown", 12, 14)
    off = during("off", 18, 22) | stopped
    true = MEANS + _operated(upsets, feed, low, high, off, prices, gains, margin)
    sound = np.tile(LOW, (rows, 1)), np.tile(HIGH, (rows, 1)), np.zeros(rows), prices, np.tile(GAINS, (rows, 1, 1))
    ideal = MEANS + _operated(upsets, usual_feed, *sound, margin) if faults else true
    logged = np.column_stack([true, FEED + feed]) * ~stopped[:, None]
    if (stuck := during("stuck", 8, 17)).any():
        logged[stuck, 3] = logged[stuck.argmax(), 3]
    columns = dict(zip([*(f"{entry[0]}.PV" for entry in VARIABLES.values()), "FI-300.PV"], logged.T, strict=True))
    columns |= {
        "FC-305.HILIM": high[:, 4],
        "FC-306.HILIM": high[:, 5],
        "FI-304.PRICE": prices[:, 3],
        "FC-306.PRICE": prices[:, 5],
    }
    if "steam held" in faults:
        columns["FC-305.LOLIM"] = low[:, 4]
    times = (START + MINUTES * np.arange(rows)).astype("datetime64[s]").astype(float)
    tags = [Tag(name, times, values.round(3)) for name, values in columns.items()]
    tags.append(Tag("DMC301.STATUS", times, 1.0 * ~off, states=("OFF", "ON")))
    data = Dataset("simulated", tuple(tags), "timestamps", rows, 60.0 * MINUTES)
    loss = float(((ideal - true) * prices).sum(axis=1)[~stopped].mean())
    return Month(description(tagged), data, loss, true @ PRICES)


def description(tagged=True):
    keys = {
        name: {
            "tag": f"{tag}.PV",
            "unit": unit,
            "min": low,
            "max": high,
            "price": price,
            "equal_concern_error": concern,
        }
        for name, (tag, unit, _, low, high, price, concern) in VARIABLES.items()
    }
    for name in INPUTS:
        del keys[name]["equal_concern_error"]
    study = {"kind": "monitor"}
    if tagged:
        keys["reflux"]["max_tag"], keys["steam"]["max_tag"] = "FC-305.HILIM", "FC-306.HILIM"
        study |= {"reference": ["2026-06-01 12:00", "2026-06-07 12:00"], "on_tag": "DMC301.STATUS"}
    return Project(
        title="Debutaniser: a month under its controller",
        description="Simulated data: June of a debutaniser under an LP controller, with a clamp on the steam, a "
        "shutdown and four days switched off. The model, limits and prices are chosen for the example.",
        outputs={name: keys[name] for name in OUTPUTS},
        inputs={name: keys[name] for name in INPUTS},
        disturbances={"feed": {"tag": "FI-300.PV", "unit": "t/h"}},
        responses={
            output: {source: {"gain": GAINS[i, j], "lag": LAGS[i, j]} for j, source in enumerate([*INPUTS, "feed"])}
            for i, output in enumerate(OUTPUTS)
        },
        studies={"month": study},
    )


if __name__ == "__main__":
    example = month("lasting clamp", "shutdown", "off", "backoff", seed=2)
    frame = pd.DataFrame({tag.name: tag.values for tag in example.data.tags if "PRICE" not in tag.name})
    frame["DMC301.STATUS"] = np.where(frame["DMC301.STATUS"], "ON", "OFF")
    frame.index = pd.Index(pd.to_datetime(example.data.tags[0].times, unit="s").strftime("%Y-%m-%d %H:%M"), name="Time")
    frame.to_csv(EXAMPLES_FOLDER / "debutaniser.csv", float_format="%.6g", lineterminator="\n")
    costs = -PRICES[NY:] - PRICES[:NY] @ GAINS[:, :3]
    keys = {("inputs", name, "lp_cost"): round(cost, 2) for name, cost in zip(INPUTS, costs.tolist(), strict=True)}
    keys["data", "file"] = "debutaniser.csv"
    write_description(example.project.edited(keys), EXAMPLES_FOLDER / "debutaniser.toml")
