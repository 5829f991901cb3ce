"""The replay's part of the JSON."""

from collections.abc import Iterable
from typing import Any

from core.control.control_systems import proportional_band
from core.control.dmc_control import DmcControl
from core.control.pi_control import PiControl
from core.project.controllers import PiLoop
from core.studies.replay.computing.bench import Bench
from core.studies.replay.computing.candidates import RETUNED, TODAY, own_name
from core.studies.replay.computing.measures import travel_per_hour, violation_rates
from core.studies.replay.computing.replay import Replay

_LOOP_KEYS = set(PiLoop.model_fields) - {"kind", "output", "form"}


def figures(replay: Replay, typed_loops: list[str]) -> dict[str, Any]:
    bench = replay.bench
    names = bench.program.names
    controllers = {name: _controller(replay, name) for name in replay.outcomes}
    if retuned := replay.proposals.retuned:
        outputs = [loop.output for loop in retuned.loops]
        controllers[RETUNED]["decided_by"] = _named(outputs, retuned.deciders)
    if TODAY in controllers:  # today's loops only run together
        controllers |= {own_name(name): controllers[TODAY] for name in typed_loops}
    return {
        "controllers": controllers,
        "simc": replay.proposals.simc and _settings(bench, replay.proposals.simc),
        "ideal_per_hour": replay.ideal_gain,
        "shift_per_hour": replay.shift and replay.shift.estimate,
        "today": {
            "stds": _named(names, bench.baseline.stds),
            "replayed_stds": replay.today.run and _named(names, replay.today.run.stds),
            "loops_estimated": bool(replay.today.found.seen),
            "unrecognised": replay.today.found.unrecognised,
        },
    }


def _named(names: Iterable[str], values: Iterable[Any]) -> dict[str, Any]:
    return dict(zip(names, values, strict=True))


def _controller(replay: Replay, name: str) -> dict[str, Any]:
    bench = replay.bench
    outcome = replay.outcomes[name]
    names = bench.program.names
    control = outcome.control
    return {
        "money_per_hour": outcome.money,
        "money_range": replay.gains[name].bounds,
        "share_of_ideal": replay.share_of_ideal(name),
        "means": outcome.point and _named(names, bench.ideal.readings(outcome.point.means)),
        "stds": _named(names, outcome.stds),
        "violation_rates": _named(names, violation_rates(bench, outcome.run)),
        "travel_per_hour": _named(bench.model.inputs, travel_per_hour(bench, outcome.run)),
        "unstable_draws": outcome.unstable,
        **(_mpc(bench, control) if isinstance(control, DmcControl) else _loops(bench, control)),
    }


def _mpc(bench: Bench, control: DmcControl) -> dict[str, Any]:
    inputs = bench.model.inputs
    tuning = control.tuning
    low, high = map(bench.ideal.readings, control.limits)
    return {
        "control_horizon": tuning.control_horizon,
        "end_weight": tuning.end_weight,
        "move_limits": _named(inputs, tuning.move_limits),
        "move_weights": _named(inputs, tuning.move_weights),
        "lp_costs": _named(inputs, control.costs),
        "equal_concern_errors": _named(bench.model.outputs, control.concerns),
        "limits": {name: [low[row], high[row]] for row, name in enumerate(bench.model.outputs)},
    }


def _loops(bench: Bench, control: PiControl) -> dict[str, Any]:
    peak = bench.response.peak_sensitivity(control.loops)
    return {"loops": _settings(bench, control.loops), "peak_sensitivity": peak}


def _settings(bench: Bench, loops: Iterable[PiLoop]) -> dict[str, Any]:
    """Always in the ideal form."""
    return {
        loop.output: {
            **loop.model_dump(include=_LOOP_KEYS),
            "proportional_band": proportional_band(bench.project, loop),
        }
        for loop in map(PiLoop.in_ideal_form, loops)
    }
