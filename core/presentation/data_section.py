"""What every study that uses plant data shows about it: what was used, what was left out, and trends."""

from collections.abc import Sequence

import numpy as np

from core.arrays import Floats, Mask, mask_of, thinned
from core.data.blemishes import FAULTS, Blemish
from core.data.samples import Samples
from core.project.description import Project
from core.project.variables import Bounded, Variable
from core.results.blocks import Block, Chart, Rule, Series, Table, Text, numbers, texts
from core.results.formatting import count, percent
from core.results.records import LeftOut
from core.sentences import Prose, say, series

_FAULTS_NAMED = 4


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
    points: int = 3000,
) -> Chart:
    """Signals over time, thinned so that a year stays light and its spikes stay visible."""
    lines = []
    for name, values in signals.items():
        x, y = thinned(samples.positions[rows], values, points)
        lines.append(Series(name=name, x=x, y=y, style="thin"))
    timeline = samples.timeline
    return Chart(
        title=title,
        x_label=timeline.label,
        y_label=unit,
        series=lines,
        rules=rules,
        clock=timeline.dated,
        link="time",
    )


def left_out_of(samples: Samples, blemishes: Sequence[Blemish]) -> list[LeftOut]:
    """Every stretch, oldest first."""
    stretches = []
    for blemish in blemishes:
        stretches += [(first, last, blemish) for first, last in blemish.ends(samples)]
    stretches.sort(key=lambda stretch: stretch[:2])
    moment_at = samples.timeline.moment_at
    return [
        LeftOut(start=moment_at(first), end=moment_at(last), tags=blemish.tags, reason=f"{blemish.reason}.")
        for first, last, blemish in stretches
    ]


def screening_findings(blemishes: Sequence[Blemish], rows: int) -> list[Prose]:
    """Time in manual or on a stop is itself worth knowing. `rows` counts the samples of the period."""
    findings: list[Prose] = []
    faults = []
    for blemish in blemishes:
        if blemish.symptom in ("manual", "saturation"):
            share = percent(blemish.found / rows)
            findings.append(say(blemish.reason, f" for {share} of the time. That is left out of today's operation."))
        elif blemish.symptom in FAULTS:
            faults.append(say(blemish.reason, f" ({count(blemish.samples, 'sample')})"))
    if faults:
        findings.append(say("Left out of the data: ", series(faults, _FAULTS_NAMED), "."))
    return findings


def coverage_table(samples: Samples, tags: Sequence[str], blemishes: Sequence[Blemish]) -> Table:
    """Each sample of a tag is counted once, under the first reason that holds."""
    tags = list(dict.fromkeys(tags))
    excluded = np.full(len(tags), np.count_nonzero(~samples.kept))
    known = [~np.isnan(samples.signal(tag)) for tag in tags]
    present = np.array([rows.sum() for rows in known])
    screened = np.array(
        [(rows & _spoilt(samples, blemishes, tag)).sum() for tag, rows in zip(tags, known, strict=True)]
    )
    left_out = {
        "Excluded by hand": excluded,
        "Missing or bad": len(samples) - excluded - present,
        "Left out by screening": screened,
    }
    columns = [
        texts("Tag", tags),
        texts("Description", (samples.data.tag(tag).description for tag in tags)),
        *(numbers(reason, counts, digits=9) for reason, counts in left_out.items() if counts.any()),
        numbers("Usable samples", present - screened, digits=9),
    ]
    note = f"{samples.data.source}: {count(len(samples), 'sample')}, {samples.span_text(slice(None))}."
    return Table(title="Data used and left out", columns=columns, note=note)


def _spoilt(samples: Samples, blemishes: Sequence[Blemish], tag: str) -> Mask:
    rows = np.zeros(len(samples), dtype=bool)
    for blemish in blemishes:
        if blemish.spoils(tag):
            rows |= mask_of(blemish.spans, len(samples))
    return rows


def _screened_table(samples: Samples, blemishes: Sequence[Blemish]) -> Table:
    return Table(
        title="Left out by screening",
        columns=[
            texts("Reason", (blemish.reason for blemish in blemishes)),
            numbers("Times", [len(blemish.spans) for blemish in blemishes], digits=9),
            numbers("Samples", [blemish.samples for blemish in blemishes], digits=9),
            texts("Between", (samples.span_text(blemish.extent) for blemish in blemishes)),
        ],
        note="Each includes the time to recover from it. Manual, stops and other levels still serve for a model. "
        "Any of it can be put back on the Data page's Screening tab.",
    )


def data_notes(project: Project, samples: Samples, names: Sequence[str], blemishes: Sequence[Blemish]) -> list[Block]:
    """How much of these variables' data was used, what was left out, and what the engineer changed."""
    blocks: list[Block] = [coverage_table(samples, [project.tag_of(name) for name in names], blemishes)]
    if blemishes:
        blocks.append(_screened_table(samples, blemishes))
    if exclusions := samples.exclusion_notes():
        blocks.append(Text(title="Excluded by the engineer", text="\n".join(exclusions)))
    if project.data.put_back or not project.data.screen:
        wishes = [f"{wish.symptom.capitalize()}: {wish.tag or 'any tag'}." for wish in project.data.put_back]
        text = "\n".join(dict.fromkeys(wishes)) if project.data.screen else "Screening is switched off."
        blocks.append(Text(title="Put back by the engineer", text=text))
    if calculated := project.data.calculated:
        blocks.append(
            Text(title="Calculated tags", text="\n".join(f"{name} = {text}" for name, text in calculated.items()))
        )
    if samples.data.warnings:
        blocks.append(Text(title="Noted when the data was read", text="\n".join(samples.data.warnings)))
    return blocks


def data_blocks(project: Project, samples: Samples, names: Sequence[str], blemishes: Sequence[Blemish]) -> list[Block]:
    """The notes, and a trend of each variable."""
    blocks = data_notes(project, samples, names, blemishes)
    for name in names:
        variable = project.variables[name]
        tag = project.tag_of(name)
        chart = trend(samples, name, variable.unit, {"": samples.signal(tag)}, rules=limit_rules(variable))
        blocks.append(shaded(chart, samples, blemishes, tag))
    return blocks


def shaded(chart: Chart, samples: Samples, blemishes: Sequence[Blemish], tag: str) -> Chart:
    """A tag's trend, with what was left out of it."""
    spans = [blemish.ends(samples).ravel() for blemish in blemishes if blemish.spoils(tag)]
    return chart.model_copy(update={"shaded": np.concatenate(spans)}) if spans else chart
