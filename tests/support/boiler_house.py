"""Half a day of a simulated gas-fired boiler's loops. Every figure is chosen."""

from dataclasses import replace

import numpy as np
import pandas as pd

from core.arrays import filtered
from tests.support.loops import Loop, steps

SAMPLES = 4320
FLOW, PRESSURE, TEMPERATURE = (
    Loop(1.2, 0, 0.3, 1.2, 0.06, 0.4),
    Loop(5, 1, 0.7, 5, 0.04),
    Loop(25, 5, 1.2, 25, 0.03, 1.5),
)
LEVEL = Loop(None, 1, 1.5, 140, 0.03, 1.2)


def boiler_house(seed=3):
    """By tag: its values, description and unit."""
    generator, tags, k = np.random.default_rng(seed), {}, np.arange(SAMPLES)

    def add(name, about, unit, usual, scale, loop, **run):
        pv, sp, op = loop.run(generator, SAMPLES, **run)
        tags[f"{name}.PV"] = usual + scale * pv, about, unit
        tags[f"{name}.SP"] = usual + scale * sp, f"{about} set point", unit
        tags[f"{name}.OP"] = op, f"{about} output", "%"
        tags[f"{name}.MODE"] = np.where(run.get("manual", k < 0), "MAN", "AUTO"), f"{about} mode", ""
        return pv

    sticky = replace(FLOW, gain=0.12, integral_time=1.8, stick=2.6, slip=2.2, usual=58, upset=0.15, upset_memory=0.999)
    fuel = add("FIC-101", "Fuel gas flow", "m3/h", 6100, 70, sticky, load=0.4)
    add("FIC-102", "Combustion air flow", "t/h", 78, 0.9, replace(FLOW, usual=61))
    oxygen = replace(TEMPERATURE, lag=5, delay=3, gain=0.1, integral_time=8, noise=0.06, upset=0.35, usual=44)
    add("AIC-103", "Excess oxygen", "%", 3.6, 0.36, oxygen, load=-fuel)
    add(
        "PIC-104",
        "Steam header pressure",
        "bar",
        42,
        0.12,
        replace(PRESSURE, lag=14, gain=0.5, integral_time=20),
        load=fuel,
    )
    draught = replace(PRESSURE, lag=3, delay=3, usual=37)
    add("PIC-105", "Furnace draught", "mbar", -1.2, 0.25, replace(draught, gain=0.95 * draught.ultimate_gain))
    add("LIC-110", "Drum level", "%", 50, 2, replace(LEVEL, gain=4, integral_time=60, usual=54))
    add("FIC-111", "Feedwater flow", "t/h", 82, 0.8, replace(FLOW, usual=47), setpoints=steps(generator, SAMPLES, 1.5))
    spray = replace(TEMPERATURE, usual=96)
    add("TIC-120", "Steam temperature", "°C", 400, -2.5, spray, load=-3 - 4 * np.sin(k / 420))
    add("LIC-130", "Deaerator level", "%", 62, 3, replace(LEVEL, gain=0.4, integral_time=900, upset_memory=0.997))
    add("PIC-131", "Deaerator pressure", "bar", 1.3, 0.02, replace(PRESSURE, upset=1.0, usual=33), manual=k > 1500)
    add("TIC-140", "Feedwater temperature", "°C", 135, 1.2, replace(TEMPERATURE, usual=41))
    add("FIC-150", "Blowdown flow", "t/h", 2.1, 0.04, replace(FLOW, usual=28))
    tags["FI-160.PV"] = 80 + filtered([0.1], [1, -0.995], generator.normal(size=SAMPLES)), "Steam flow", "t/h"
    return tags


def write(path):
    tags = boiler_house()
    times = pd.date_range("2026-03-02 06:00", periods=SAMPLES, freq="10s").strftime("%Y-%m-%d %H:%M:%S")
    cells = {tag: [v if isinstance(v, str) else f"{v:.5g}" for v in values] for tag, (values, *_) in tags.items()}
    header = pd.DataFrame({tag: about for tag, (_, *about) in tags.items()}, ["Description", "Unit"])
    pd.concat([header, pd.DataFrame(cells, times)]).to_csv(path, index_label="Timestamp", lineterminator="\n")
