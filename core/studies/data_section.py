"""What every study that uses plant data shows about it: what was used, what was left out, and trends."""

from collections.abc import Sequence

from core.arrays import Floats, thinned
from core.data.samples import Samples
from core.project.description import Project
from core.project.variables import Bounded, Variable
from core.results.blocks import Block, Chart, Rule, Series, Text


def limit_rules(variable: Variable) -> list[Rule]:
    if not isinstance(variable, Bounded):
        return []
    limits = {"Low limit": variable.min, "High limit": variable.max}
    return [Rule(axis="y", at=at, label=label) for label, at in limits.items() if at is not None]


def trend(
    samples: Samples,
    title: str,
    unit: str,
    signals: dict[str, Floats],
    rows: slice = slice(None),
    rules: Sequence[Rule] = (),
) -> Chart:
    """Signals over time, thinned so that a year stays light and its spikes stay visible."""
    series = []
    for name, values in signals.items():
        x, y = thinned(samples.positions[rows], values, 3000)
        series.append(Series(name=name, x=x, y=y, style="thin"))
    timeline = samples.timeline
    return Chart(
        title=title,
        x_label=timeline.label,
        y_label=unit,
        series=series,
        rules=rules,
        clock=timeline.dated,
        link="time",
    )


def left_out(project: Project, samples: Samples, names: Sequence[str]) -> list[Block]:
    blocks: list[Block] = [samples.coverage(project.tag_of(name) for name in names)]
    if exclusions := samples.exclusion_notes():
        blocks.append(Text(title="Excluded by the engineer", text="\n".join(exclusions)))
    if calculated := project.data.calculated:
        blocks.append(
            Text(title="Calculated tags", text="\n".join(f"{name} = {text}" for name, text in calculated.items()))
        )
    if samples.data.warnings:
        blocks.append(Text(title="Noted when the data was read", text="\n".join(samples.data.warnings)))
    return blocks


def data_blocks(project: Project, samples: Samples, names: Sequence[str]) -> list[Block]:
    blocks = left_out(project, samples, names)
    for name in names:
        variable = project.variables[name]
        signals = {"": samples.signal(project.tag_of(name))}
        blocks.append(trend(samples, name, variable.unit, signals, rules=limit_rules(variable)))
    return blocks
