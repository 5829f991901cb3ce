"""Simulated loops with known faults, and analytic signals."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from core import Cancelled, InputError, Progress, Project, open_project, run_study
from core.arrays import filtered
from core.data.dataset import Tag
from tests.support.loops import Loop, faulty, healthy, history

SURVEY = Project(time_unit="s", studies={"s": {"kind": "survey"}})


def loops_in(data, project=SURVEY):
    return run_study(project, "s", data).figures["loops"]


def diagnoses(fault, letters, count):
    generator = np.random.default_rng(7)
    loops = ((letter, faulty(generator, fault, letter)[: 3 + n % 2]) for letter in letters for n in range(count))
    return [loops_in(history({f"{letter}IC1": signals}))[f"{letter}IC1"]["diagnosis"] for letter, signals in loops]


@pytest.mark.parametrize(
    ("fault", "expected"),
    [("sticky", "stiction"), ("tight", "tight"), ("slow", "slow"), ("manual", "manual"), ("saturated", "saturated")],
)
def test_each_diagnosis_is_right_nine_times_in_ten(fault, expected):
    found = diagnoses(fault, "FPT" if fault == "slow" else "FPTL", 10)
    assert found.count(expected) >= 0.9 * len(found)


def test_healthy_loops_are_flagged_at_most_once_in_twenty():
    found = diagnoses("healthy", "FPTL", 20) + diagnoses("slow", "L", 20)
    assert found.count("healthy") >= 0.95 * len(found)


def test_the_figures_of_a_plain_sine():
    wave = np.sin(2 * np.pi * np.arange(3600) / 60)
    found = loops_in(history({"TC1": (50 + wave, np.full(3600, 50.5), 40 - 3 * wave)}))["TC1"]
    assert [found[key] for key in ("oscillation_period", "mean_error", "error_std")] == approx(
        [600, 0.5, 0.5**0.5], 2e-3
    )
    assert [found["travel_per_hour"], found["reversals_per_hour"]] == approx([72, 12], rel=0.01)


@pytest.mark.parametrize("dead_time", [0, 40])
def test_the_harris_index_of_a_first_order_error(dead_time):
    error = filtered([1], [1, -0.9], np.random.default_rng(0).normal(size=40_000))
    loop = {"pv": "X.PV", "op": "X.OP", "dead_time": dead_time}
    found = loops_in(history({"X": (error, 0 * error, 50 - error)}), SURVEY.edited({("loops", "mine"): loop}))
    assert found["mine"]["harris"] == approx(1 - 0.81 ** (1 + dead_time / 10), rel=0.05)


def test_the_size_of_the_stiction():
    loop = Loop(1, 0, 0.15, 1.5, upset=0.05, stick=3, slip=2)
    found = loops_in(history({"FC1": loop.run(np.random.default_rng(0), 3000, load=0.5)}))["FC1"]
    assert found["stiction"] == "likely" and found["stiction_size"] == approx(3, rel=0.3)


@pytest.mark.parametrize("modes", [("AUTO", "MAN"), (1, 0), (0, 1), (16, 8), None])
def test_time_in_manual_by_any_coding(modes):
    by_hand, generator = np.arange(2000) >= 1400, np.random.default_rng(0)
    data = history({"FC1": healthy(generator, "F").run(generator, 2000, manual=by_hand)})
    if modes:
        words = modes if isinstance(modes[0], str) else ()
        values = 1.0 * by_hand if words else np.where(by_hand, modes[1], modes[0]).astype(float)
        data = replace(data, tags=(*data.tags, Tag("FC1.MODE", data.tags[0].times, values, states=words)))
    found = loops_in(data)["FC1"]
    assert found["manual_share"] == approx(0.3, abs=0.005) and found["saturated_share"] == 0


@pytest.mark.parametrize("stop", [100, 0, 80])
def test_time_on_a_stop(stop):
    generator = np.random.default_rng(0)
    swing = np.minimum(10 * np.sin(np.arange(4000) / 40) + generator.normal(0, 0.2, 4000), 5)
    op = stop + (swing - 5) * (1 if stop else -1)
    found = loops_in(history({"FC1": (generator.normal(50, 1, 4000), np.full(4000, 50), op)}))["FC1"]
    assert found["saturated_share"] == approx(1 / 3, abs=0.03) and found["manual_share"] == 0
    assert ("too small" in found["next_step"]) == bool(stop)


@pytest.mark.parametrize("fault", ["sticky", "healthy"])
@pytest.mark.parametrize("spoiled", ["lines", "steps", "slow"])
def test_what_the_historian_hides_is_not_guessed(fault, spoiled):
    loop = Loop(1, 0, 0.3, 1.2, upset=0.1, **({"stick": 3, "slip": 3} if fault == "sticky" else {}))
    signals, k = loop.run(np.random.default_rng(0), 6000, load=1.0), np.arange(6000)
    stored = {
        "lines": lambda values: np.round(np.interp(k, k[::9], values[::9]), 4),
        "steps": lambda values: values[k // 9 * 9],
        "slow": lambda values: values[::9],
    }[spoiled]
    data = history({"FC1": [stored(values) for values in signals]}, 90.0 if spoiled == "slow" else 10.0)
    assert loops_in(data)["FC1"]["stiction"] == "cannot tell"


def test_a_valve_that_sticks_on_a_flow_without_noise():
    loop = Loop(0.01, 0, 0.02, 0.5, noise=0, upset=0, stick=3, slip=3)
    assert loops_in(history({"FC1": loop.run(np.random.default_rng(0), 3000, load=1.0)}))["FC1"]["stiction"] == "likely"


@pytest.mark.parametrize("fault", ["sticky", "tight"])
def test_the_source_of_a_shared_cycle_is_found_nine_times_in_ten(fault):
    right = 0
    for seed in range(20):
        generator = np.random.default_rng(seed)
        loop = Loop(1, 0, 0.12, 1.5, upset=0.1, stick=3, slip=2.5) if fault == "sticky" else Loop(8, 4, 1, 8)
        loop = replace(loop, gain=0.95 * loop.ultimate_gain) if fault == "tight" else loop
        loops = {"FC0": (source := loop.run(generator, 3000, load=0.7)), "FC9": faulty(generator, "healthy", "F")[:3]}
        for letter in "PLT":
            load = np.roll(source[0], 2) * 4 / source[0].std()
            loops[f"{letter}C1"] = healthy(generator, letter).run(generator, 3000, load=load)
        figures = run_study(SURVEY, "s", history(loops)).figures
        found = [(group["source"], {"PC1", "FC9"} & {*group["loops"]}) for group in figures["groups"]]
        innocent = all(figures["loops"][f"{letter}C1"]["stiction"] != "likely" for letter in "PLT")
        right += innocent and found == [("FC0", {"PC1"})]
    assert right >= 18


def test_a_cascade_is_recognised():
    generator = np.random.default_rng(0)
    master = healthy(generator, "T").run(generator, 2000)
    slave = healthy(generator, "F").run(generator, 2000, setpoints=0.8 * (master[2] - 50))
    found = loops_in(history({"TC1": master, "FC2": slave}))
    assert (found["TC1"]["master_of"], found["FC2"]["master_of"]) == ("FC2", None)


def test_a_shutdown_is_not_time_in_manual():
    generator, down = np.random.default_rng(0), (np.arange(3000) > 1000) & (np.arange(3000) < 2000)
    loops = {f"FC{n}": faulty(generator, "healthy", "F")[:3] for n in range(3)}
    stopped = {name: (pv * ~down, sp, op * ~down) for name, (pv, sp, op) in loops.items()}
    result = run_study(SURVEY, "s", history(stopped))
    assert {loop["diagnosis"] for loop in result.figures["loops"].values()} == {"healthy"}
    assert "shut down" in result.left_out[0].reason


@pytest.mark.parametrize("samples", [3, 60, 400])
@pytest.mark.parametrize("kind", ["constant", "empty set point", "gaps", "huge"])
def test_odd_records_get_an_answer(samples, kind):
    generator = np.random.default_rng(0)
    pv, sp, op = healthy(generator, "F").run(generator, samples)
    odd = {
        "constant": (0 * pv, sp, 0 * op),
        "empty set point": (pv, np.nan * sp, op),
        "gaps": (np.where(np.arange(samples) % 9 > 3, np.nan, pv), sp, op),
        "huge": (1e12 * pv, sp, 1e-9 * op),
    }
    assert loops_in(history({"FC1": odd[kind]}))["FC1"]["stiction"] != "likely"


def test_a_listed_loop_names_its_missing_tag():
    data = history({"FC1": np.ones((3, 9))})
    with pytest.raises(InputError, match=r"Loop mine: .* no tag 'FC1\.OPP'"):
        run_study(SURVEY.edited({("loops", "mine"): {"pv": "FC1.PV", "op": "FC1.OPP"}}), "s", data)


def test_the_boiler_house_and_cancelling_it():
    workspace = open_project("boiler-house")
    figures = workspace.run("survey").results["survey"].figures
    faults = {name: loop["diagnosis"] for name, loop in figures["loops"].items() if loop["diagnosis"] != "healthy"}
    assert next(iter(faults)) == "FIC-101" and len(figures["loops"]) == 12
    planted = {"FIC-101": "stiction", "PIC-105": "tight", "TIC-120": "saturated", "PIC-131": "manual"}
    assert faults == planted | {"AIC-103": "follows", "PIC-104": "follows"}
    progress = Progress(lambda fraction, message: message.startswith("Assessing") and progress.cancel())
    with pytest.raises(Cancelled):
        workspace.run("survey", progress)
