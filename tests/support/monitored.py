"""Records for the monitor, made with plain arithmetic."""

import numpy as np

from core import run_study
from tests.support.plants import dataset, example

FRACTIONATOR = example("fractionator")
GAINS = np.array([[cell.gain for cell in row.values()] for row in FRACTIONATOR.responses.values()])
TARGET = np.linalg.solve(GAINS[[0, 1, 6], :3], [-0.5, -0.5, 0.5])


def steady_signals(u, d=(0, 0), bias=0.0, rows=400, **logged):
    """The fractionator at rest. `bias` is added to y1."""
    y = GAINS @ [*u, *d] + bias * np.eye(7)[0]
    values = dict(zip(FRACTIONATOR.variables, [*y, *u, *d], strict=True)) | logged
    return {name: np.full(rows, float(value)) for name, value in values.items()}


def monitored(signals, changes=None, **study):
    """Signals named like u1_min or y7_on are taken as that variable's tags."""
    edits = {("studies",): {"m": {"kind": "monitor", "reference": "model", **study}}}
    for name in signals:
        variable, _, key = name.partition("_")
        if key:
            edits[FRACTIONATOR.role_of(variable), variable, f"{key}_tag"] = name
    return run_study(FRACTIONATOR.edited(edits | (changes or {})), "m", dataset(signals))


def large_plant(rows, outputs=20, inputs=10, seed=0):
    """A project and its signals: a random plant that drifts, with logged limits that move now and then."""
    from scipy.signal import lfilter

    generator = np.random.default_rng(seed)
    wander = lambda size: lfilter([size * 0.045], [1, -0.999], generator.standard_normal(rows))  # noqa: E731
    signals = {f"u{j}": wander(0.2) for j in range(inputs)} | {"d0": wander(0.3), "d1": wander(0.3)}
    changes = {(table,): {} for table in ("outputs", "inputs", "responses", "controllers")}
    changes |= {("disturbances",): {"d0": {}, "d1": {}}, ("sample_time",): 1.0}
    changes["studies",] = {"m": {"kind": "monitor", "reference": [0, 1440]}}
    sources = list(signals)
    for i in range(outputs):
        signals[f"y{i}"] = wander(0.15) + 0.02 * generator.standard_normal(rows)
        changes["outputs", f"y{i}"] = {"min": -1, "max": 1, "price": generator.normal(), "equal_concern_error": 0.1}
        for source in sources:
            gain, lag = generator.normal() / 2, generator.uniform(5, 40)
            changes["responses", f"y{i}", source] = {"gain": gain, "lag": lag, "delay": 0}
            signals[f"y{i}"] += lfilter([0, gain * -np.expm1(-1 / lag)], [1, -np.exp(-1 / lag)], signals[source])
    for j in range(inputs):
        changes["inputs", f"u{j}"] = {"min": -1, "max": 1, "price": generator.normal(), "lp_cost": generator.normal()}
    for name, role in [(f"u{j}", "inputs") for j in range(inputs)] + [(f"y{i}", "outputs") for i in range(outputs)]:
        signals[f"{name}.HI"] = np.repeat(generator.choice([1.0, 1.0, 1.0, 0.7], rows // 10_000 + 1), 10_000)[:rows]
        changes[role, name, "max_tag"] = f"{name}.HI"
    return FRACTIONATOR.edited(changes), signals
