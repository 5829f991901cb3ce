"""The plants that the rounds so far allow, as response surfaces about the present point.

Profit and each output that matters are fitted to the history of the handles. An output's present level and its two
tails are measured, on the latest data, once the handles' effect has been taken out of it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from core.arrays import Floats, Mask, correlation_time, mask_of
from core.economics.off_spec import OffSpec
from core.identification.record import bridged, spread_of, transformed
from core.model.transform import Logarithm, Straight, Transform, transform_of
from core.progress import Progress
from core.project.description import Project
from core.studies.optimise.computing.first_guess import FirstGuess
from core.studies.optimise.computing.history import PlantHistory
from core.studies.optimise.computing.off_spec import off_spec_of
from core.surface.learning import Fit, History, Learner
from core.surface.logarithm import asks_for_logarithm, could_be_an_impurity
from core.surface.next_step import Names
from core.surface.regression import Posterior, paired_shocks
from core.surface.safe_step import Limits
from core.surface.surfaces import DRAWS, FEWEST_IN_TAIL, Surfaces, tail_margins
from core.surface.terms import Terms
from core.surface.transients import SHORT_HOLDS

# Chosen: the tails are measured over so many rounds, as one may miss the slow upsets. Only the time counts in which the
# handles kept the output within so many of its standard deviations of here, or else the nearest share of a round.
_ROUNDS_FOR_TAILS = 4
_NEARBY = 2.0
_LEAST_SHARE_FOR_TAILS = 0.5
# Chosen, in settling times: for so long after a move, what the fit misses of the transient would pass for scatter.
_UNSETTLED = 0.4
# Chosen: the path of a handle leaves out this share of its samples at each end, which may be slips of the finger.
_PATH_ENDS = 0.005
# Chosen: towards a knee, even the logarithm of an output bends so many times more than a usual response.
_KNEE_CURVINESS = 3.0
# Chosen: with this share of the room, a round still keeps the limit if the rise is half as steep again as was feared.
_SHARE_OF_ROOM = 2 / 3
_HOURS_A_DAY = 24


@dataclass(frozen=True)
class _Tails:
    """An output at the present point: its mean `level`, and the margins from there to its two tails.

    They were measured on as much data as so many `independent` samples, whose terms differ from here by `elsewhere`.
    """

    level: float
    spread: float
    low_margin: float
    high_margin: float
    independent: float
    elsewhere: Floats


@dataclass(frozen=True)
class _Output:
    """On its `scale`. `unmoved` is its history as it would have been at the present point."""

    scale: Transform
    fit: Fit
    unmoved: Floats
    log_spread: Posterior
    tails: _Tails


def learner_of(project: Project, history: PlantHistory, curviness: float = 1.0) -> Learner:
    """Its centre is the present point, and its unit the test move."""
    lowest, highest = np.nanquantile(history.handles, [_PATH_ENDS, 1 - _PATH_ENDS], axis=0)
    present = history.present
    terms = Terms(present, history.units, np.minimum(lowest, present), np.maximum(highest, present), curviness)
    day = _HOURS_A_DAY * project.units_per_hour / history.sample_time
    return Learner(History(history.handles, history.disturbances, history.settling, day), terms, SHORT_HOLDS)


class Knowledge:
    """`watched` are the outputs that have a limit or a price. Vectors over variables follow them."""

    def __init__(self, project: Project, history: PlantHistory, round_length: int, progress: Progress) -> None:
        self._project = project
        self.history = history
        self.learner = learner_of(project, history)
        self.terms = self.learner.terms
        self.round_length = round_length
        self.watched = _watched(project)
        self.backoffs = np.array([project.backoff_of(name) for name in self.watched])
        self.guess = guess = FirstGuess(project, self.terms)

        self._outputs: list[_Output] = []
        for index, name in enumerate(self.watched):
            progress.report(index / (len(self.watched) + 1), f"Learning how {name} answers the moves")
            self._outputs.append(self._learnt(name))
        self.profit = guess.profit_fit(self.learner, history, self._worth_of_slopes())

    def _learnt(self, name: str) -> _Output:
        """An output that steepens towards its high limit, as CO does near its knee, is learnt again as a logarithm."""
        keys = self._project.outputs[name]
        readings = self.history.outputs[:, list(self._project.outputs).index(name)]
        output = self._on_scale(self.learner, name, readings, transform_of(keys))
        lowest = float(np.nanmin(readings))
        may_steepen = keys.transform is None and not keys.min and could_be_an_impurity(lowest, keys.high)
        if may_steepen and asks_for_logarithm(self.learner, readings, output.fit, output.tails.level):
            wary_learner = learner_of(self._project, self.history, _KNEE_CURVINESS)
            return self._on_scale(wary_learner, name, readings, Logarithm())
        return output

    def _worth_of_slopes(self) -> Floats:
        """How large the parts of each handle's profit are. They may cancel, but their curves need not."""
        handles = len(self.terms.unit)
        worths = []
        for name, output in zip(self.watched, self._outputs, strict=True):
            scale = output.scale
            price = (self._project.outputs[name].price or 0.0) / scale.slope(scale.back(output.tails.level))
            worths.append(price * output.fit.steady.mean[:handles])
        return np.asarray(np.linalg.norm(worths, axis=0))

    def _rows_for_tails(self, at_present: Floats, fit: Fit) -> Mask:
        """The latest settled rows at which an output was about where it is now. Elsewhere it may scatter otherwise."""
        is_known = ~np.isnan(at_present)
        known_since = np.cumsum(is_known[::-1])[::-1]
        rows = is_known & (known_since <= _ROUNDS_FOR_TAILS * self.round_length)
        if (rows & self._is_settled).sum() >= FEWEST_IN_TAIL:
            rows &= self._is_settled
        distances = np.abs(self._changes_by_row @ fit.steady.mean)
        fewest = max(int(_LEAST_SHARE_FOR_TAILS * self.round_length), FEWEST_IN_TAIL)
        nearest = np.sort(distances[rows])[:fewest]
        return np.asarray(rows & (distances <= max(_NEARBY * at_present[rows].std(), nearest[-1])))

    @cached_property
    def _is_settled(self) -> Mask:
        """Everywhere, if the handles never rest."""
        moves = np.flatnonzero(self.history.moves)
        spans = np.column_stack([moves, moves + int(_UNSETTLED * self.history.settling)])
        is_settled = ~mask_of(spans, len(self.history))
        return is_settled | (is_settled[-self.round_length :].mean() < _UNSETTLED)

    @cached_property
    def _changes_by_row(self) -> Floats:
        return self._changes(np.column_stack([bridged(values) for values in self.history.handles.T]))

    def _changes(self, handles: Floats) -> Floats:
        return self.terms.at(handles) - self._terms_at_present

    @cached_property
    def _terms_at_present(self) -> Floats:
        return self.terms.at(self.terms.centre)

    def _on_scale(self, learner: Learner, name: str, readings: Floats, scale: Transform) -> _Output:
        signal = transformed(name, readings, scale)
        fit = self.guess.output_fit(learner, self.history, name, scale)
        backoff = self._project.backoff_of(name)
        at_present = learner.at_centre(signal, fit)
        log_spread = learner.spread_fit(at_present - np.nanmean(at_present))
        rows = self._rows_for_tails(at_present, fit)
        level = float(at_present[rows].mean())
        deviations = (at_present[rows] - level) / np.exp(self._changes_by_row[rows] @ log_spread.mean)
        spread = float(deviations.std())

        low_margin, high_margin = tail_margins(deviations, backoff, spread)
        independent = len(deviations) / correlation_time(deviations)
        tails = _Tails(level, spread, low_margin, high_margin, independent, self._changes_by_row[rows].mean(axis=0))
        return _Output(scale, fit, at_present, log_spread, tails)

    def drawn(self, generator: np.random.Generator) -> Surfaces:
        """Tails are known where they were measured, so a plant with other slopes has other tails here."""
        outputs = self._outputs
        gains = self.profit.steady.drawn(DRAWS, generator)
        gains[:, : len(self.terms.unit)] += self.guess.handle_prices * self.terms.unit
        means = np.stack([output.fit.steady.drawn(DRAWS, generator) for output in outputs], axis=1)
        log_spreads = np.stack([output.log_spread.drawn(DRAWS, generator) for output in outputs], axis=1)

        tails = [output.tails for output in outputs]
        elsewhere = np.array([each.elsewhere for each in tails])

        def error_of_the_way_here(weights: Floats) -> Floats:
            return np.asarray(-((weights - weights.mean(axis=0)) * elsewhere).sum(axis=2))

        # Of n independent Gaussian samples, the mean errs by s / √n, and the logarithm of s by 1 / √(2 n).
        independent = np.array([each.independent for each in tails])
        level_shocks, spread_shocks = np.hsplit(paired_shocks(DRAWS, 2 * len(outputs), generator), 2)
        level_errors = level_shocks * self.spreads / np.sqrt(independent) + error_of_the_way_here(means)
        widths = np.exp(spread_shocks / np.sqrt(2 * independent) + error_of_the_way_here(log_spreads))
        return Surfaces(
            self._changes,
            gain_weights=gains,
            mean_weights=means,
            log_spread_weights=log_spreads,
            today=level_errors + [each.level for each in tails],
            low_margins=widths * [each.low_margin for each in tails],
            high_margins=widths * [each.high_margin for each in tails],
            off_spec_cost=self.off_spec.cost if self.off_spec.is_priced.any() else None,
            stds=widths * self.spreads,
        )

    @property
    def spreads(self) -> Floats:
        return np.array([output.tails.spread for output in self._outputs])

    @cached_property
    def names(self) -> Names:
        variables = {name: output.scale for name, output in zip(self.watched, self._outputs, strict=True)}
        return Names({name: Straight() for name in self._project.inputs}, variables)

    @cached_property
    def limits(self) -> Limits:
        outputs = self._project.outputs
        ends = [scale.limits(outputs[name].low, outputs[name].high) for name, scale in self.names.variables.items()]
        low, high = np.array(ends).T
        handles = len(self.terms.unit)
        slopes = [np.abs(output.fit.steady.mean[:handles]).max() for output in self._outputs]
        scales = np.maximum(self.spreads, slopes)
        anywhere = np.full(len(low), np.inf)
        return Limits(low, high, np.where(scales > 0, scales, 1.0), -anywhere, anywhere)

    def short_of_knees(self, limits: Limits) -> Limits:
        """One round takes only a share of the room before a knee, whose steepness shows too late for any fit."""
        tails = np.array([output.tails.level + output.tails.high_margin for output in self._outputs])
        has_a_knee = [isinstance(output.scale, Logarithm) for output in self._outputs]
        rooms = np.maximum(_SHARE_OF_ROOM * (limits.high - tails), self.spreads)
        return replace(limits, high=np.where(has_a_knee, np.minimum(limits.high, tails + rooms), limits.high))

    @cached_property
    def off_spec(self) -> OffSpec:
        levels = np.array([output.tails.level for output in self._outputs])
        records = [output.unmoved[self._rows_for_tails(output.unmoved, output.fit)] for output in self._outputs]
        return off_spec_of(self._project, self.watched, self.limits, levels, self.spreads, records)

    def transients(self, path: Floats, samples_per_row: float) -> Floats:
        """[time, variable], along a path of the handles that starts at rest."""
        return np.column_stack([self.learner.transient(output.fit, path, samples_per_row) for output in self._outputs])

    @property
    def unmoved(self) -> list[Floats]:
        """Each variable's history as it would have been at the present point."""
        return [output.unmoved for output in self._outputs]

    @property
    def dead(self) -> Sequence[str]:
        """The watched outputs whose readings never move."""
        readings = dict(zip(self._project.outputs, self.history.outputs.T, strict=True))
        return [name for name in self.watched if not spread_of(readings[name])]


def _watched(project: Project) -> list[str]:
    """All of them, where an equation model's profit stands in for prices and none has a limit."""
    outputs = project.outputs.items()
    return [name for name, keys in outputs if keys.price or (keys.min, keys.max) != (None, None)] or list(
        project.outputs
    )
