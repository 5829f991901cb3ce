"""The benchmark in a manager's words: the answer, what to do, and the ladder."""

import numpy as np

from core.errors import listed
from core.identification.record import spread_of
from core.results.blocks import Bar, BarChart
from core.results.formatting import level, money, money_range, number, percent
from core.results.result import Action, Investment
from core.studies.benchmark.assessment import Assessment
from core.studies.benchmark.baseline import Evidence
from core.studies.benchmark.ladder import RUNG_TITLES
from core.studies.benchmark.shift import Rung

_METHOD = (
    "Each variable must keep its back-off, a number of standard deviations, from its limits. A linear program "
    "finds the most profitable steady operating point that does so, along the plant's steady gains. With "
    "today's standard deviations that is the set-point shift. The other rungs use the exact standard "
    "deviations of linear-quadratic-Gaussian (LQG) controllers: with weights from prices, with one sweep of "
    "coordinate search (Marshman, Chmelyk, Sidhu, Gopaluni and Dumont, 'Economic performance assessment with "
    "optimized LQG benchmarking in MIMO systems'), and with the best weights, which are bracketed from above "
    "and below. The ceiling gives every output its minimum variance with no input movement at all."
)


def method(assessment: Assessment) -> str:
    identified = (
        " Responses are identified by minimising the prediction error with a vector-autoregressive noise model."
    )
    resampled = " The range comes from a block bootstrap of the data."
    return _METHOD + identified * bool(assessment.identification) + resampled * bool(assessment.interval.ranges)


def _yearly(assessment: Assessment, name: str, gain: float) -> str:
    economics = assessment.project.economics
    low, high = assessment.interval.ranges.get(name, (0.0, 0.0))
    hours = economics.hours_per_year
    return f"{money(gain * hours, economics.currency, hours * (high - low) / 2)} a year"


def headline(assessment: Assessment) -> str:
    if assessment.ladder is None:
        return "This data cannot support a money figure, because it does not show how the plant responds."
    evidence, doubt = assessment.baseline.evidence, ""
    if assessment.unconfirmed_outputs or assessment.unsettled_pairs:
        doubt = " Do not decide on this figure: the data does not confirm the model behind it."
    elif evidence and evidence.includes_test_moves:
        doubt = " Take it as a rough guide: it compares with a test, not with normal operation."
    return _verdict(assessment, assessment.ladder.top) + doubt


def _verdict(assessment: Assessment, top: Rung) -> str:
    shifted = assessment.rung("shift")
    worth = _yearly(assessment, "best" if assessment.control else "shift", top.gain)
    if top.gain < 0:
        how = "even with the best control" if assessment.control else "with today's control"
        return (
            f"The plant runs closer to its limits than the back-off allows. Keeping the back-off would cost "
            f"{worth.replace('-', '', 1)}, {how}."
        )
    if not assessment.control:
        return f"New set points alone are worth about {worth}. Better control could add to that."
    opening = f"Better control, with set points moved to match, is worth about {worth}."
    if shifted is None or shifted.gain <= 0:
        return f"{opening} New set points alone would earn nothing: today's spread leaves no room."
    if shifted.gain >= 0.98 * top.gain:
        return f"{opening} New set points alone would earn about as much, so a control project is not needed."
    return f"{opening} Of that, {_yearly(assessment, 'best', shifted.gain)} needs only new set points."


def investment(assessment: Assessment) -> Investment | None:
    """New set points are free, so a control project must pay for itself from what it adds to them."""
    shifted, best = assessment.rung("shift"), assessment.rung("best")
    if not (shifted and best and shifted.gain > 0):
        return None
    return Investment(
        money_per_hour=max(best.gain - shifted.gain, 0.0),
        money_range=assessment.interval.ranges.get("control"),
        note="what better control adds to new set points, which need no project.",
    )


def range_note(assessment: Assessment) -> str:
    if assessment.ladder is None:
        return ""
    if assessment.interval.reason:
        return f"No range is given: {assessment.interval.reason}."
    covered = (
        "chance in the data"
        if assessment.identification
        else ("chance in today's means and spreads, but not errors in the typed model")
    )
    return f"The range holds the true figure about nine times in ten. It covers {covered}."


def _moves(assessment: Assessment, start: np.ndarray, rung: Rung) -> str:
    """The outputs' moves that matter most, or the inputs' if no output moves."""
    sizes = assessment.ladder.shift.sizes if assessment.ladder else assessment.baseline.stds
    distance = np.abs(rung.means - start) / sizes
    moving = [int(index) for index in np.argsort(-distance, kind="stable") if distance[index] > 0.05]
    chosen = [index for index in moving if index < len(assessment.project.outputs)] or moving
    moves = [
        f"{assessment.names[i]} from {level(start[i], sizes[i])} to {level(rung.means[i], sizes[i])} "
        f"{assessment.units[i]}".strip()
        for i in sorted(chosen[:3])
    ]
    return listed(moves + [f"{len(chosen) - 3} more (see Set points)"] * (len(chosen) > 3))


def actions(assessment: Assessment) -> list[Action]:
    baseline, shifted, best = assessment.baseline, assessment.rung("shift"), assessment.rung("best")
    if baseline.evidence and baseline.refused:
        return [Action(text=text) for text in _remedies(assessment, baseline.evidence)]
    found = []
    if shifted and (moves := _moves(assessment, baseline.means, shifted)):
        purpose = "with no investment" if shifted.gain >= 0 else "to restore the back-off"
        found.append(Action(text=f"Move the set points, {purpose}: {moves}.", money_per_hour=shifted.gain))
    if best is None:
        pairs = listed((f"{source} on {output}" for output, source in baseline.gain_only), 4)
        return [*found, Action(text=f"To price better control too, find the lag and dead time of {pairs}.")]
    extra = best.gain - (shifted.gain if shifted else 0.0)
    if shifted is None or extra > 0.005 * abs(best.gain):
        bound = (best.low_prices + best.high_prices > 0) & (best.stds < 0.9 * baseline.stds)
        calmer = listed((assessment.names[index] for index in np.flatnonzero(bound)), 4)
        moves = _moves(assessment, shifted.means if shifted else baseline.means, best)
        text = "Improve the control" + f" to steady {calmer}" * bool(calmer)
        text += f", and then move the set points{' again' * bool(found)}: {moves}" * bool(moves)
        looser = np.flatnonzero((best.stds > 1.1 * baseline.stds)[: len(assessment.project.outputs)])
        price = f" In return, {listed((assessment.names[index] for index in looser), 4)} will vary more." * bool(
            len(looser)
        )
        found.append(Action(text=f"{text}.{price}", money_per_hour=extra))
    return found


def _remedies(assessment: Assessment, evidence: Evidence) -> list[str]:
    project, failed = assessment.project, {check.name for check in evidence.refusals}
    remedies = []
    if "Compression" in failed:
        remedies.append("Collect the data again with the historian's compression off, or set a longer sample time.")
    if failed - {"Compression"}:
        inputs = [name for name in project.inputs if any(name == source for _, source in evidence.unknown)]
        sizes = [
            f"{name} by {number(5 * std, 2)} {output.unit}".strip()
            for (name, output), std in zip(project.outputs.items(), assessment.baseline.stds, strict=False)
            if std
        ]
        remedies.append(
            f"Run a step test: move {listed(inputs)} {'one at a time ' * (len(inputs) > 1)}by hand, or as many set "
            f"points, enough to shift the outputs by five standard deviations ({listed(sizes, 3)}). "
            "Hold each step until the plant settles, and repeat it about ten times, up and down."
        )
    if "feedback" in evidence.moved.values() and not evidence.routine.probes:
        remedies.append(
            "If set points were moved in this period, export their tags too and name them in the project. "
            "If it was an open-loop test after all, say so in the study's settings."
        )
    return [
        *remedies,
        "Meanwhile, type the steady gains if they are known. They are enough to price new set points.",
    ]


def findings(assessment: Assessment) -> list[str]:
    project, names, found = assessment.project, assessment.names, []
    currency = project.economics.currency
    accepted = np.array([accepted_rate(project.backoff_of(name)) for name in names])
    if often := [
        f"{names[i]} ({percent(assessment.violation_rates[i])})"
        for i in np.flatnonzero(assessment.violation_rates > 2 * accepted)
    ]:
        evidence = assessment.baseline.evidence
        moved = evidence and (evidence.includes_test_moves or any(map(spread_of, evidence.routine.probes.values())))
        when = "In the data, deliberate moves included," if moved else "Today"
        found.append(f"{when} these are beyond a limit more often than the back-off accepts: {listed(often)}.")
    if assessment.ladder:
        top, sizes = assessment.ladder.top, assessment.ladder.shift.sizes
        prices = np.maximum(top.low_prices, top.high_prices)
        if prices.any():
            i = int(np.argmax(prices * sizes))
            step = float(f"{sizes[i]:.0e}")
            found.append(
                f"The {'low' if top.low_prices[i] > top.high_prices[i] else 'high'} limit of {names[i]} costs most: "
                f"easing it by {f'{number(step)} {assessment.units[i]}'.strip()} would add up to "
                f"{money(prices[i] * step * project.economics.hours_per_year, currency)} a year."
            )
    if extra := assessment.interval.ranges.get("control"):
        bounds = money_range(extra, currency, project.economics.hours_per_year)
        verdict = "" if extra[0] > 0 else ", so the data does not prove that it adds anything"
        found.append(f"Better control adds {bounds} a year to new set points alone{verdict}.")
    if (ceiling := assessment.rung("minimum_variance")) and ceiling.gain > 0:
        found.append(f"On this model no controller can earn more than {_yearly(assessment, '', ceiling.gain)}.")
    return found


def accepted_rate(backoff: float) -> float:
    """The share of Gaussian samples beyond one limit at this back-off."""
    from scipy.special import ndtr

    return float(ndtr(-backoff))


def chart(assessment: Assessment) -> BarChart:
    if assessment.ladder is None:
        bars = [
            Bar(label=name, value=None if np.isnan(distance) else distance, remark="no limit, or no variation")
            for name, distance in zip(assessment.names, assessment.distances_in_stds, strict=True)
        ]
        return BarChart(title="Room to the nearer limit today", axis_label="Standard deviations", bars=bars[:12])
    bars = [Bar(label="Today", value=0.0)]
    for name, rung in assessment.ladder.rungs.items():
        bars.append(
            Bar(
                label=RUNG_TITLES[name],
                value=rung and rung.gain,
                range=assessment.interval.ranges.get(name),
                emphasis=rung is assessment.ladder.top,
                remark="cannot keep the limits",
            )
        )
    return BarChart(title="What each step earns over today", axis_label=f"Gain ({assessment.hourly})", bars=bars)
