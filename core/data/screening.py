"""Which data is fit to use. Every study on data asks here, and the stored data stays as it is.

Faults (shutdowns, frozen readings and spikes) are not what the running process did, so nothing may use them. Time in
manual, on a stop or at another level is true, and fit for a model, but it is not today's normal operation.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from core.arrays import Floats, Indices, Mask, held, lasting, mask_of, runs
from core.data import symptoms
from core.data.analysers import fresh_readings
from core.data.dataset import Tag
from core.data.levels import Levels, levels_in
from core.data.samples import Samples
from core.errors import InputError, listed
from core.progress import Progress
from core.project.data_source import PutBack, Symptom
from core.project.description import Project
from core.results.formatting import count, number

FAULTS = ("shutdown", "frozen", "spikes")
_RECOVERY_SAMPLES, _BRIEF_SAMPLES = 40, 10
_MOST_WITNESSES = 40
# What lasts longer than this share of a period is how the plant is run, not an exception to it.
_MOST_ABNORMAL_SHARE = 0.75


@dataclass(frozen=True)
class Blemish:
    """`spans` are (start, stop) rows of the samples, with the recovery after each. `tags` showed it.

    A frozen reading or a spike spoils its tag only, and the others spoil every tag. `found` counts its own samples.
    """

    symptom: Symptom
    tags: tuple[str, ...]
    spans: Indices
    found: int
    reason: str
    put_back: bool = False

    @property
    def samples(self) -> int:
        return int(np.diff(self.spans).sum())

    def spoils(self, tag: str) -> bool:
        return self.symptom not in ("frozen", "spikes") or tag in self.tags

    def ends(self, samples: Samples) -> Floats:
        """The first and last position of each span."""
        return samples.positions[self.spans - np.arange(2)]

    def wanted_back(self, wish: PutBack, samples: Samples) -> Mask:
        """For each span."""
        first, last = samples.timeline.bounds(wish.period) if wish.period else (-np.inf, np.inf)
        starts, ends = self.ends(samples).T
        return np.asarray(
            (starts <= last) & (ends >= first) & (wish.symptom == self.symptom and wish.tag in (None, *self.tags))
        )

    def within(self, rows: Mask) -> "Blemish":
        spans = runs(mask_of(self.spans, len(rows)) & rows)
        return replace(self, spans=spans, found=round(self.found * np.diff(spans).sum() / max(self.samples, 1)))


@dataclass(frozen=True)
class Today:
    """Normal automatic operation within a period. `at_level` has the rows of its level, in any mode.

    `left_out` is what the period has besides. `kept_in` lasted too long to be left out.
    """

    rows: Mask
    at_level: Mask
    left_out: list[Blemish]
    kept_in: list[Blemish]
    levels: Levels | None
    level: int


class Screening:
    """`blemishes` has all that was found in the project's variables, also what the engineer has put back.

    The `readings` of control loops are screened too. `witnesses` only help to show a shutdown.
    """

    def __init__(
        self,
        project: Project,
        samples: Samples,
        readings: Sequence[str] = (),
        witnesses: Sequence[str] = (),
        progress: Progress | None = None,
    ) -> None:
        self._project, self.samples = project, samples
        measured = [name for name, variable in project.variables.items() if getattr(variable, "measured", True)]
        self._tags = [tag for tag in dict.fromkeys(map(project.tag_of, measured)) if samples.data.find(tag)]
        self._input_tags = {project.tag_of(name) for name in project.inputs}
        probes = [o.setpoint_tag for o in project.outputs.values()] + [i.test_tag for i in project.inputs.values()]
        self.probe_tags = [tag for tag in probes if tag and samples.data.find(tag)]
        self._faults: list[Blemish] = []
        if project.data.screen:
            screened = list(dict.fromkeys([*self._tags, *readings]))
            by_name = {samples.data.tag(tag).name: tag for tag in (*witnesses, *screened)}
            self._faults += self._marked(self._shutdowns(list(by_name.values()), screened))
            for index, tag in enumerate(screened):
                if progress:
                    progress.report(index / len(screened), "Screening the data")
                found = self._bad_readings(tag)
                # A reading that stands still again and again is behind a valve that sticks.
                sticks = tag not in self._tags
                self._faults += self._marked(
                    [b for b in found if not (sticks and b.symptom == "frozen" and len(b.spans) > 3)]
                )

    @property
    def blemishes(self) -> list[Blemish]:
        return [*self._faults, *self._interruptions]

    def signal(self, tag: str) -> Floats:
        """A tag on the grid, NaN where it is missing, excluded or faulty."""
        spoiled = [b for b in self._faults if b.spoils(tag)]
        return np.where(self._mask(spoiled), np.nan, self.samples.signal(tag))

    def frozen(self, tag: str) -> Mask:
        return self._mask([b for b in self._faults if b.symptom == "frozen" and tag in b.tags])

    def setting(self, tag: str) -> Floats:
        """A set point or a test signal. One that follows the reading while its loop is in manual says nothing there."""
        values = self.samples.signal(tag, hold=True)
        moving = np.append(False, np.abs(np.diff(values)) > 0)
        manual = self._mask([b for b in self._interruptions if b.symptom == "manual"])
        tracks = manual.any() and not manual.all() and moving[manual].mean() > 0.3 + moving[~manual].mean()
        stopped = self._mask([b for b in self._faults if b.symptom == "shutdown"])
        return np.where(stopped | (manual & tracks), np.nan, values)

    @cached_property
    def automatic(self) -> Mask:
        return ~self._mask(self._interruptions)

    def faults_in(self, rows: Mask) -> list[Blemish]:
        return _touching(self._faults, rows)

    def today(self, period: Mask, level: int | None = None, stepped: bool = False) -> Today:
        """`level` counts from 1; the latest when None. The moves of a `stepped` test are no levels."""
        interruptions, kept_in = _touching(self._interruptions, period), list[Blemish]()
        while interruptions and self._mask(interruptions).sum() > _MOST_ABNORMAL_SHARE * period.sum():
            kept_in.append(interruptions.pop(int(np.argmax([blemish.samples for blemish in interruptions]))))
        rows = period & ~self._mask(interruptions)
        levels = None if stepped or not self._project.data.screen else self._levels(rows)
        if level and level > (known := len(levels.means) if levels else 1):
            raise InputError(f"The operating level is set to {level}, but the period has {count(known, 'level')}.")
        if levels is None:
            return Today(rows, period, interruptions, kept_in, None, 0)
        chosen = level - 1 if level else int(levels.of_row[-1])
        # A change begins before it is half done, which is where the levels meet.
        before = np.array([min(_RECOVERY_SAMPLES // 2, period.sum() // 100), 0])
        others = period & mask_of(runs(levels.of_row != chosen) - before, len(period))
        reason = f"{levels.tag} was at another level than today's {number(levels.means[chosen])}"
        other_levels = _touching(self._marked([_spell("level", (levels.tag,), others, reason)]), period)
        at_level = period & ~self._mask(other_levels)
        left_out = [*_touching(interruptions, at_level), *other_levels]
        return Today(rows & at_level, at_level, left_out, kept_in, levels if other_levels else None, chosen)

    def _levels(self, rows: Mask) -> Levels | None:
        project = self._project
        moves = sum(np.count_nonzero(np.abs(np.diff(self.setting(tag)[rows])) > 0) for tag in self.probe_tags)
        ramps = {project.tag_of(name) for name in project.outputs if project.is_integrating(name)}
        signals = {tag: np.where(rows, self.signal(tag), np.nan) for tag in self._tags if tag not in ramps}
        return levels_in(signals, bool(moves > 3), {project.tag_of(name) for name in project.disturbances})

    def _mask(self, blemishes: list[Blemish]) -> Mask:
        spans = [blemish.spans for blemish in blemishes if not blemish.put_back]
        return mask_of(np.vstack([np.empty((0, 2), dtype=int), *spans]), len(self.samples))

    def _marked(self, found: Iterator[Blemish] | list[Blemish]) -> list[Blemish]:
        """Each blemish split into what is left out and what the engineer has put back."""
        marked, samples = [], self.samples
        for blemish in found:
            back = np.zeros(len(blemish.spans), dtype=bool)
            for wish in self._project.data.put_back:
                back |= blemish.wanted_back(wish, samples)
            for chosen, put_back in ((~back, False), (back, True)):
                if chosen.any():
                    part = blemish.within(mask_of(blemish.spans[chosen], len(samples)))
                    marked.append(replace(part, put_back=put_back))
        return marked

    def _shutdowns(self, tags: list[str], screened: list[str]) -> Iterator[Blemish]:
        """A tag at zero while another is far from normal, or stands still. It lasts for as long as any is."""
        zero = {
            tag: _on_good(_stopped if tag in self._input_tags else symptoms.idle, self.samples.signal(tag))
            for tag in tags
        }
        zero = {tag: mask for tag, mask in zero.items() if mask.any()}
        if not zero:
            return
        candidates = np.any(list(zero.values()), axis=0)
        odd, alive = np.zeros((2, len(candidates)), dtype=int)
        for tag in tags:
            values = self.samples.signal(tag)
            running = values[~candidates & ~np.isnan(values)]
            if len(running) >= symptoms.LEAST_SAMPLES:
                low, high = np.quantile(running, [0.05, 0.95])
                far = np.maximum(low - values, values - high) > max(0.5 * (high - low), 1e-3 * abs(high))
                stuck = tag not in self._input_tags and candidates & _on_good(symptoms.still, values)
                odd += far | stuck
                if tag in zero:
                    alive += ~(zero[tag] | far | stuck | np.isnan(values))
        needed = max(min(2, len(tags)), len(tags) / 3)
        # One dead analyser zeroes many tags, while the fuel and the feed, which a shutdown stops, carry on.
        carrying_on = candidates & (alive >= max(3, len(zero) / 3))
        for tag in (tag for tag in zero if tag in screened and tag not in self._input_tags):
            spans = runs(zero[tag])
            dead = mask_of(spans[[(carrying_on & (odd >= needed))[a:b].any() for a, b in spans]], len(odd))
            yield _spell("frozen", (tag,), dead & carrying_on, f"{tag} read zero while the unit ran")
        odd[carrying_on] = 0
        stopped = lasting(candidates & (odd >= needed), 3)
        spans = runs(stopped | (odd > 0))
        spans = spans[[bool(stopped[start:stop].any()) for start, stop in spans]]
        spans[:, 0] -= np.minimum(np.diff(spans)[:, 0] // 10, _BRIEF_SAMPLES)  # it begins before it is far from normal
        rows = mask_of(spans, len(stopped))
        idle = tuple(tag for tag, mask in zero.items() if (mask & stopped).any())
        yield _spell("shutdown", idle, rows, f"The unit was shut down: {listed(idle, 3)} read zero")

    def _bad_readings(self, tag: str) -> Iterator[Blemish]:
        if self.samples.data.tag(tag).states:
            return
        values = self.signal(tag)
        is_input = tag in self._input_tags
        fresh = np.ones(len(values), dtype=bool) if is_input else fresh_readings(values)
        readings = np.where(fresh, values, np.nan)

        def while_held(found: Mask) -> Mask:
            return (held(np.where(fresh, found, np.nan)) > 0) & ~np.isnan(values)

        spiked = _on_good(symptoms.spikes, readings) & ~(self._deliberate_moves & is_input)
        yield _spell("spikes", (tag,), while_held(spiked), f"{tag} had spikes")
        if not is_input:
            frozen = while_held(_on_good(_frozen, np.where(spiked, np.nan, readings)))
            if frozen[0] and self._at_rest(slice(*runs(frozen)[0])):
                frozen[slice(*runs(frozen)[0])] = False
            yield _spell("frozen", (tag,), frozen, f"{tag} was frozen")

    @cached_property
    def _deliberate_moves(self) -> Mask:
        """Just after a set point's step, when a controller's kick looks like a spike."""
        steps = [np.abs(np.diff(self.samples.signal(tag, hold=True))) > 0 for tag in self.probe_tags]
        rows = np.flatnonzero(np.any([step for step in steps if step.mean() < 0.1], axis=0))
        return mask_of(np.column_stack([rows + 1, rows + 4]), len(self.samples))

    def _at_rest(self, rows: slice) -> bool:
        """As a simulator or a rig is before a test begins."""
        inputs = (self.samples.signal(tag)[rows] for tag in self._tags if tag in self._input_tags)
        return all(np.count_nonzero(np.abs(np.diff(values)) > 0) <= 2 for values in inputs)

    @cached_property
    def _interruptions(self) -> list[Blemish]:
        """Loops in manual, and inputs on a stop."""
        project, found = self._project, list[Blemish]()
        if not project.data.screen:
            return found
        running = ~self._mask([blemish for blemish in self._faults if blemish.symptom == "shutdown"])
        told = np.zeros(len(running), dtype=bool)
        for tag in dict.fromkeys(variable.mode_tag for variable in project.limited.values()):
            if tag and self.samples.data.find(tag):
                told |= (manual := (self.samples.switch(tag) == 0) & running)
                found.append(_spell("manual", (tag,), manual, f"{tag} showed manual"))
        for name, source in project.inputs.items():
            if (tag := project.tag_of(name)) in self._tags:
                values = np.where(told, np.nan, self.signal(tag))
                on_stop = _on_good(symptoms.pinned, values)
                # A noisy controller leaves its stop for a moment, again and again.
                spells = lasting(~lasting(~on_stop, _BRIEF_SAMPLES), 5) & on_stop.any()
                stop = _spell("saturation", (tag,), spells, f"{tag} was on a stop")
                found.append(replace(stop, found=int(on_stop.sum())))
                if not source.mode_tag:
                    manual = _on_good(symptoms.still, values) & ~on_stop
                    found.append(_spell("manual", (tag,), manual, f"{tag} stood still, as in manual"))
        return self._marked(found)


def witnesses_among(tags: Iterable[Tag]) -> list[str]:
    """Few tags may have a role, so the others help to show when the unit was shut down."""
    return [tag.name for tag in tags if not tag.states][:_MOST_WITNESSES]


def _on_good(symptom: Callable[[Floats], Mask], values: Floats) -> Mask:
    found, good = np.zeros(len(values), dtype=bool), ~np.isnan(values)
    if good.sum() >= symptoms.LEAST_SAMPLES:
        found[good] = symptom(values[good])
    return found


def _stopped(values: Floats) -> Mask:
    """An input that is only ever stepped may well be stepped to zero."""
    return symptoms.idle(values) & symptoms.moves_freely(values)


def _frozen(values: Floats) -> Mask:
    """A reading that creeps to rest, or to the end of its range, is true as far as it goes."""
    standing = symptoms.still(values)
    if not standing.any():
        return standing
    spans, changes = runs(standing), np.abs(np.diff(values))
    least = 0.3 * symptoms.usual_change(values)
    sudden = [not start or changes[max(start - 10, 0) : start].max() > least for start in spans[:, 0]]
    found, ends = mask_of(spans[sudden], len(values)), symptoms.pinned(values)
    if ends.any() and np.median(changes[(runs(ends)[:, 0] - 1).clip(0)]) < 8 * symptoms.usual_change(values):
        found &= ~ends
    return found


def _spell(symptom: Symptom, tags: tuple[str, ...], rows: Mask, reason: str) -> Blemish:
    """The plant needs time to return to normal, after anything but a bad reading."""
    spans = runs(rows)
    if symptom not in ("frozen", "spikes"):
        spans[:, 1] += np.minimum(spans[:, 1] - spans[:, 0], _RECOVERY_SAMPLES)
    return Blemish(symptom, tags, runs(mask_of(spans, len(rows))), int(rows.sum()), reason)


def _touching(blemishes: list[Blemish], rows: Mask) -> list[Blemish]:
    parts = (blemish.within(rows) for blemish in blemishes if not blemish.put_back)
    return [part for part in parts if len(part.spans)]
