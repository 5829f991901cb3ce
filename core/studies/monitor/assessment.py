"""Everything that the monitor computed."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from core.arrays import Floats, Mask, runs
from core.data.dataset import Dataset
from core.data.samples import Samples
from core.data.screening import Screening
from core.errors import InputError, NoAnswer, listed
from core.identification.matrix import MatrixFit, Wishes, fit_matrix, unknown_pairs
from core.identification.record import Record
from core.model.linear import LinearModel
from core.model.responses import typed_responses
from core.progress import Progress
from core.project.description import Project
from core.studies.monitor.causes import CAUSES, FIRST_ACTIONABLE, Causes
from core.studies.monitor.economics import Economics
from core.studies.monitor.history import History
from core.studies.monitor.indicators import Indicators, drift_of, indicators_of, target_shares
from core.studies.monitor.settings import Settings, measured_disturbances
from core.studies.monitor.target import Target, desired_target


@dataclass(frozen=True)
class Restriction:
    """A limit that was tighter than at the reference, or a variable that was off, over all its spells.

    `side` is 'low', 'high' or 'off'. `since` and `present_loss` are of the spell that lasts to the end, if one does.
    """

    index: int
    side: str
    value: float
    spells: int
    hours: float
    total: float
    since: float | None
    present_loss: float


class Assessment:
    """Arrays have a row for each window. Only `comparable` windows count towards the money."""

    def __init__(self, project: Project, settings: Settings, data: Dataset, progress: Progress) -> None:
        self.project, self.settings = project, settings
        screening = Screening(
            project.edited({("data", "screen"): False}) if settings.simulate else project, Samples(data, project)
        )
        self.fit = _fit(project, settings, screening, progress.part(0.0, 0.05))
        responses = self.fit.responses if self.fit else typed_responses(project)
        self.model = model = LinearModel.of(
            project, responses, screening.samples.sample_time, measured_disturbances(project)
        )
        self.history = history = History(project, settings, screening, model, progress.part(0.05, 0.45))
        self.reference = reference = history.reference.conditions
        ranges = (reference.high - reference.low)[len(project.outputs) :]
        if unbounded := [name for name, span in zip(project.inputs, ranges, strict=True) if not 0 <= span < np.inf]:
            raise InputError(f"At the reference, the limits of {listed(unbounded)} are missing or crossed.")
        self.economics = economics = Economics(
            project, model, np.where(ranges > 0, ranges, 1.0), history.reference.lp_costs
        )
        self.target: Target = desired_target(project, economics, reference)
        causes = Causes(economics, reference, self.target, settings.clamps_first)
        self.order, count, variables = causes.order, len(history), len(economics.names)
        self.losses, self.aimed = np.full((count, len(CAUSES)), np.nan), np.full((count, economics.nu), np.nan)
        self.shortfalls, self.duals, self.given_up = np.zeros((3, count, variables))
        self.blame, self.comparable = np.zeros((count, 3, variables)), np.zeros(count, dtype=bool)
        for window in np.flatnonzero(history.hours).tolist():
            if window % 10 == 0:
                progress.report(0.45 + 0.5 * window / count, "Finding the causes")
            verdict = causes.of(history.conditions(window), history.means[window], history.lp_costs[window])
            self.losses[window], self.aimed[window] = verdict.losses, verdict.aimed
            self.shortfalls[window], self.blame[window] = verdict.shortfalls, verdict.blame
            self.comparable[window] = verdict.comparable
            if verdict.present:
                self.duals[window], self.given_up[window] = verdict.present.duals, verdict.present.given_up
        progress.report(0.95, "Computing the indicators")
        self.hours: Floats = history.hours * self.comparable
        self.by_window, self.by_sample = (self._indicators(by_sample) for by_sample in (False, True))
        self.target_shares = target_shares(economics, history, [v.target_tag for v in project.limited.values()])
        self.drift = drift_of(economics, history, self.target)

    def _indicators(self, by_sample: bool) -> Indicators:
        found = indicators_of(
            self.economics, self.history, self.target, self.settings.band, self.settings.fixed_cost, by_sample
        )
        return replace(found, loss=np.where(self.history.valid, found.loss, np.nan)) if by_sample else found

    @property
    def unit(self) -> str:
        return self.project.economics.currency if self.economics.in_money else "LP units"

    @property
    def window_positions(self) -> Floats:
        """Where each window starts, and where the last one ends."""
        positions = self.history.positions
        return np.append(positions[self.history.starts], 2 * positions[-1] - positions[-min(2, len(positions))])

    def mean(self, by_window: Floats, windows: Mask | slice = slice(None)) -> Floats:
        """Per hour, over the comparable windows."""
        hours = self.hours[windows]
        return np.tensordot(hours, np.nan_to_num(by_window[windows]), 1) / (hours.sum() or np.nan)

    @cached_property
    def mean_losses(self) -> Floats:
        return self.mean(self.losses)

    @property
    def loss(self) -> float:
        return float(self.mean_losses.sum())

    @property
    def actionable(self) -> float:
        return float(self.mean_losses[FIRST_ACTIONABLE:].sum() - self.start_up[0] / (self.hours.sum() or 1.0))

    @cached_property
    def noticeable(self) -> float:
        """A loss per hour below this is not worth a finding."""
        floor = 0.01 * np.abs(self.target.by_prices.multipliers * self.economics.sizes[self.target.indices]).sum()
        return max(0.03 * float(np.abs(self.mean_losses).sum()), float(floor))

    @cached_property
    def start_up(self) -> tuple[float, int]:
        """What a simulation loses on its one journey to the target, if that matters, and the window of its arrival."""
        tracking = self.losses[:, -1]
        arrived = int(np.argmax(np.abs(tracking) <= self.noticeable))
        cost = float(np.nan_to_num(tracking[:arrived]) @ self.hours[:arrived])
        matters = cost > 0.1 * np.abs(self.mean_losses).sum() * self.hours.sum()
        return (cost, arrived) if self.settings.simulate and not self.history.rows.start and matters else (0.0, 0)

    @cached_property
    def recent(self) -> Mask:
        """The last tenth of the comparable time."""
        return np.cumsum(self.hours) > 0.9 * self.hours.sum()

    @cached_property
    def reach(self) -> float:
        """Two standard errors of the target's cost, from how the bias varies within the reference period.

        Without such a period, they are those of the mean loss, from how it varies between parts of the history.
        """
        blocks, economics, target = self.history.reference.bias_blocks, self.economics, self.target
        if len(blocks) < 4:
            losses = self.losses[self.hours > 0].sum(axis=1)
            means = [part.mean() for part in np.array_split(losses, max(min(8, len(losses)), 1)) if len(part)]
            return float(2 * np.diff(means).std() / np.sqrt(2 * len(means))) if len(means) > 2 else abs(self.loss)
        slopes = economics.costs * ~economics.is_ramp
        slopes[target.indices] += target.by_prices.multipliers * target.sides
        return float(2 * (blocks @ slopes[: economics.ny]).std(ddof=1) / np.sqrt(len(blocks)))

    @cached_property
    def restrictions(self) -> list[Restriction]:
        """Costliest first."""
        history, usual, slack = self.history, self.reference, 1e-4 * self.economics.sizes
        kinds = {"low": history.low > usual.low + slack, "high": history.high < usual.high - slack, "off": ~history.on}
        seen, found = np.flatnonzero(history.hours), []
        for kind, (side, applies) in enumerate(kinds.items()):
            for index in np.flatnonzero(applies[seen].any(axis=0)).tolist():
                spells = runs(applies[seen, index])
                last, blame = seen[slice(*spells[-1])], self.blame[:, kind, index]
                values = history.high[:, index] if side == "high" else history.low[:, index]
                lasting = spells[-1, 1] == len(seen)
                # The present loss is that of the present value, which may have been changed within the spell.
                current = np.isin(
                    np.arange(len(history)),
                    last[np.abs(values[last] - values[last[-1]]) <= slack[index]] if side != "off" else last,
                )
                found.append(
                    Restriction(
                        index,
                        side,
                        np.nan if side == "off" else float(values[last[-1]]),
                        len(spells),
                        float(history.hours @ applies[:, index]),
                        float(self.hours @ blame),
                        float(self.window_positions[last[0]]) if lasting else None,
                        float(np.nan_to_num(self.mean(blame, current))) * bool(lasting),
                    )
                )
        return sorted(found, key=lambda restriction: -restriction.total)

    @cached_property
    def maintenance_paid(self) -> tuple[float | None, float | None]:
        """When the loss that the site can act on reached the maintenance cost, or else the hours until it will."""
        cost, rates = self.settings.maintenance_cost, np.nan_to_num(self.losses[:, FIRST_ACTIONABLE:]).sum(axis=1)
        if cost is None or not self.hours.any():
            return None, None
        accumulated, edges = np.cumsum(rates * self.hours), self.window_positions
        if (reached := np.flatnonzero(accumulated >= cost)).size:
            window = reached[0]
            early = (accumulated[window] - cost) / (rates[window] * self.hours[window])
            return float(edges[window + 1] - early * (edges[window + 1] - edges[window])), None
        lately = float(self.mean(rates, self.recent))
        return None, (cost - accumulated[-1]) / lately if lately > 0 else None


def _fit(project: Project, settings: Settings, screening: Screening, progress: Progress) -> MatrixFit | None:
    """None where every response is typed."""
    if not unknown_pairs(project):
        return None
    record = Record.of(project, screening, screening.samples.mask_of(settings.test_period, "test period"))
    fit = fit_matrix(project, record, Wishes(), progress)
    if fit.refusals:
        reasons = " ".join(check.message for check in fit.refusals)
        raise NoAnswer(
            f"The responses cannot be identified. {reasons} Type the controller's model, or choose a test period."
        )
    return fit
