"""Everything that the survey computes: each output's money, each loop's diagnosis, and whether a change paid."""

from functools import cached_property

import numpy as np

from core.arrays import Floats, Mask
from core.data.blemishes import Blemish
from core.data.dataset import Dataset
from core.data.samples import Samples
from core.data.screening import Screening
from core.data.states import States
from core.economics.period_difference import Difference, difference
from core.errors import InputError
from core.loops.blame import Group
from core.loops.finding import kind_of_loop, loops_of, offered_loops
from core.loops.harris import plausible_delays
from core.loops.plain_names import Pairing
from core.loops.plant import Loop, Plant, dead_seconds
from core.progress import Progress
from core.project.description import Project
from core.project.loops import LoopTags
from core.studies.survey.computing.first_move import first_move
from core.studies.survey.computing.money import Opportunity, opportunity
from core.studies.survey.settings import Settings, paying_limit
from core.surface.next_step import NextStep

_SECONDS_AN_HOUR = 3600
# The progress bar's shares, up to the end of the screening and of the loops.
_SCREENED = 0.25
_LOOPS_DONE = 0.97


class Survey:
    """`opportunities` are ranked by their money, and `loops` by how much they need work."""

    def __init__(self, project: Project, settings: Settings, data: Dataset, progress: Progress) -> None:
        progress.report(0.0, "Checking the data")
        self.project = project
        self.settings = settings
        self.samples = Samples(data, project)
        self.sample_seconds = self.samples.sample_time * project.seconds_per_unit
        self._loop_tags = loops_of(project, self.samples.data)
        self.screening = Screening(project, self.samples, self._loop_tags, progress.part(0.0, _SCREENED))
        self.rows = self.samples.rows_of(settings.surveyed_period, "surveyed period")
        self._period = self.samples.mask_of(settings.surveyed_period, "surveyed period")
        self.today = self.screening.today(self._period, settings.level)

        tags = {name: project.tag_of(name) for name in self.paying_outputs}
        self.dead = [name for name, tag in tags.items() if self.screening.is_dead(tag, self.today.rows)]
        opportunities = filter(None, (self._opportunity(name) for name in project.outputs if name not in self.dead))
        self.opportunities = sorted(opportunities, key=lambda output: -output.total)

        assessed = self._loop_tags if settings.assess_loops else {}
        self.states = States.of(self.screening, assessed, self.rows)
        self.plant = Plant(project, assessed, self.screening, self.states, progress.part(_SCREENED, _LOOPS_DONE))
        self.loops = sorted(self.plant.loops, key=self._urgency, reverse=True)
        self.groups = sorted(self.plant.groups, key=lambda group: (not self.goes_on(group), -len(group.sharers)))

    @property
    def best(self) -> Opportunity | None:
        return self.opportunities[0] if self.opportunities else None

    @property
    def paying_outputs(self) -> list[str]:
        """Those that a price pushes towards a limit."""
        return [name for name, output in self.project.outputs.items() if paying_limit(output) is not None]

    @property
    def asks_for_money(self) -> bool:
        return bool(self.settings.before or self.paying_outputs)

    @property
    def period_samples(self) -> int:
        return self.rows.stop - self.rows.start

    @property
    def samples_per_hour(self) -> float:
        return _SECONDS_AN_HOUR / self.sample_seconds

    @cached_property
    def left_out(self) -> list[Blemish]:
        return [*self.screening.faults_in(self._period), *self.today.left_out]

    @property
    def running_share(self) -> float:
        """Of the period."""
        stopped = sum(blemish.found for blemish in self.left_out if blemish.stops_the_unit)
        return 1 - stopped / self.period_samples

    def signal_of(self, variable: str) -> Floats:
        return self.screening.signal(self.project.tag_of(variable))

    @cached_property
    def offered(self) -> list[Pairing]:
        """Doubtful loops. An engineer who keeps a list has seen them already."""
        asks = self.settings.assess_loops and not self.project.loops
        return offered_loops(self.project, self.samples.data) if asks else []

    @cached_property
    def unable_loop(self) -> Loop | None:
        """The loop that holds the best output, if it would not follow a new set point."""
        name = self._loop_holding(self.best.name) if self.best else None
        return next((loop for loop in self.loops if loop.name == name and _cannot_follow(loop)), None)

    @cached_property
    def next_step(self) -> NextStep | None:
        if self.best is None or self.unable_loop:
            return None
        names = [name for name in self.project.limited if name != self.best.name]
        others = {name: self.signal_of(name)[self.today.rows] for name in names}
        return first_move(self.project, self.best, others, self.samples.sample_time)

    def description_of(self, name: str) -> str:
        """Of a loop's reading, or of an indicator."""
        return self.samples.data.tag(self._reading_tag(name)).description

    def _reading_tag(self, name: str) -> str:
        return self._loop_tags[name].pv if name in self._loop_tags else name

    def at_stake(self, loop: Loop) -> float | None:
        """What steadying a priced output that this loop holds or upsets would add: the most, if there are several."""
        data = self.samples.data
        affected = {data.tag(self._reading_tag(name)).name for name in (loop.name, *loop.upsets)}
        outputs = [one for one in self.opportunities if data.tag(self.project.tag_of(one.name)).name in affected]
        return max((output.from_steadying for output in outputs), default=None)

    def goes_on(self, group: Group) -> bool:
        """Whether any of its loops still has this cycle."""
        return any((loop.name, loop.rows.start) in group.shaken for loop in self.plant.loops)

    def position(self, row: int) -> float:
        """Of a row of the period, on the timeline."""
        return float(self.samples.positions[min(self.rows.start + row, self.rows.stop - 1)])

    def time_from_start(self, row: int | None) -> float | None:
        """Of a row of the period, from the start of the whole record and in the project's time unit."""
        return None if row is None else (self.rows.start + row) * self.samples.sample_time

    def cycle_period(self, loop: Loop) -> float | None:
        """In the project's time unit."""
        cycle = loop.figures.cycle
        return cycle.period * self.samples.sample_time if cycle else None

    def _loop_holding(self, output: str) -> str | None:
        data = self.samples.data
        reading = data.find(self.project.tag_of(output))
        return next((loop for loop, tags in self._loop_tags.items() if data.find(tags.pv) is reading), None)

    def _opportunity(self, output: str) -> Opportunity | None:
        tag = self.project.tag_of(output)
        loop = self._loop_holding(output)
        tags = self._loop_tags[loop] if loop else LoopTags(pv=tag, op=tag)
        kind = kind_of_loop(loop or output, tags, self.samples.data)
        delays = plausible_delays(kind, self.sample_seconds, dead_seconds(self.project, tags))
        signal = np.where(self.today.rows, self.signal_of(output), np.nan)[self.rows]
        return opportunity(self.project, output, signal, delays, self.settings.spread_left)

    def _urgency(self, loop: Loop) -> tuple[bool, float, float]:
        """Loops that need work come first, by the money at stake and then by severity."""
        at_stake = self.at_stake(loop) if loop.needs_work else None
        return loop.needs_work, at_stake or 0.0, loop.diagnosis.severity

    @property
    def prices(self) -> dict[str, float]:
        return {name: variable.price for name, variable in self.project.limited.items() if variable.price}

    @cached_property
    def profit(self) -> Floats:
        """Per hour, at each sample."""
        earnings = np.sum([price * self.signal_of(name) for name, price in self.prices.items()], axis=0)
        return np.asarray(earnings - self.off_spec_cost)

    @cached_property
    def off_spec_cost(self) -> Floats:
        """Per hour, at each sample. It is not known where a reading with such a cost is missing."""
        total = np.zeros(len(self.samples))
        for name, output in self.project.outputs.items():
            if cost := self.project.off_spec_cost_of(name):
                values = self.signal_of(name)
                is_beyond = (values < output.low) | (values > output.high)
                total += np.where(np.isnan(values), np.nan, cost * is_beyond)
        return total

    @property
    def measured_disturbances(self) -> list[str]:
        return [name for name, source in self.project.disturbances.items() if source.measured]

    @cached_property
    def compared_periods(self) -> tuple[Mask, Mask]:
        """The rows before a change, and those after it. As typed, they may share the sample at which they meet."""
        earlier = self.samples.mask_of(self.settings.before, "period before the change")
        later = self.samples.mask_of(self.settings.after, "period after the change")
        if (earlier & later).sum() > 1:
            raise InputError("The periods before and after the change overlap.")
        return earlier & ~later, later

    @cached_property
    def earned_by_change(self) -> Difference | None:
        """What the period after a change earned over the one before."""
        if not self.settings.before:
            return None
        earlier, later = self.compared_periods
        signals = [self.signal_of(name) for name in self.measured_disturbances]
        disturbances = np.reshape(signals, (len(signals), len(later))).T
        return difference(self.profit, disturbances, later, earlier)


def _cannot_follow(loop: Loop) -> bool:
    return loop.diagnosis.key in ("frozen", "manual", "saturated", "offset") and loop.course.change != "ended"
