"""Months of samples as the means of windows, cut wherever an operator changed something."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from core.arrays import Floats, Indices, Mask, held, runs
from core.data.screening import Screening
from core.errors import InputError, listed
from core.identification.record import bridged
from core.model.linear import LinearModel
from core.model.responses import driven
from core.progress import Progress
from core.project.description import Project
from core.studies.monitor.economics import Conditions, gains_of, lp_costs_of
from core.studies.monitor.settings import Settings

# A logged limit this large is how a historian writes 'no limit'.
_NO_LIMIT = 1e18
_REFERENCE_BLOCKS, _MOST_WINDOWS = 8, 5000
_OFF_WORDS = ("off", "false", "no", "man", "manual", "inactive", "bad", "out", "stop", "stopped", "disabled")


@dataclass(frozen=True)
class Reference:
    """`bias_blocks` has the bias of each part of the period, which shows how well it is known."""

    conditions: Conditions
    lp_costs: Floats
    bias_blocks: Floats
    text: str


class History:
    """Arrays by sample have a row for each sample of the assessed period; those by window, one for each window.

    A sample is `valid` if its cost can be told: all inputs, disturbances and priced outputs are there.
    """

    def __init__(
        self, project: Project, settings: Settings, screening: Screening, model: LinearModel, progress: Progress
    ) -> None:
        samples = self.samples = screening.samples
        self._project, self._model = project, model
        self.rows = samples.rows_of(settings.period, "assessed period")
        self.sample_hours = model.sample_time / project.units_per_hour
        self.positions = samples.positions[self.rows]
        progress.report(0.0, "Reading the history")
        self.left_out = screening.faults_in(samples.mask_of(settings.period, "assessed period"))
        tags = map(project.tag_of, [*project.limited, *model.disturbances])
        self._everything = np.column_stack([screening.signal(tag) for tag in tags])
        self.values, self.disturbances = np.hsplit(self._everything[self.rows], [len(project.limited)])
        needed = [bool(output.price) for output in project.outputs.values()] + [True] * len(project.inputs)
        self.valid: Mask = np.isfinite(self.values[:, needed].sum(axis=1) + self.disturbances.sum(axis=1))
        if not self.valid.any():
            raise InputError("There is no sample at which every input, disturbance and priced output has a value.")
        self.reference = self._reference(settings)
        progress.report(0.3, "Finding where limits moved")
        self.restless: list[str] = []
        self.starts = self._window_starts(settings)
        self.lengths = np.diff(self.starts, append=len(self.positions))
        self.hours = np.add.reduceat(self.valid, self.starts, dtype=float) * self.sample_hours
        self.means, self.disturbance_means = self.window_means(self.values), self.window_means(self.disturbances)
        usual = self.reference.conditions
        self.low = self._by_window(project.limited, "min_tag", usual.low)
        self.high = self._by_window(project.limited, "max_tag", usual.high)
        self.on = self._by_window(project.limited, "on_tag", np.ones(len(usual.low))) > 0.5
        self.lp_costs = self._by_window(project.inputs, "lp_cost_tag", self.reference.lp_costs)
        self.levels = self._by_window(project.outputs, "setpoint_tag", usual.levels)
        self.bias = self._present_bias(progress.part(0.5, 1.0))

    def __len__(self) -> int:
        return len(self.starts)

    def conditions(self, window: int) -> Conditions:
        parts: list[Any] = [self.disturbance_means, self.bias, self.low, self.high, self.on, self.levels]
        return Conditions(*(part[window] for part in parts))

    def by_sample(self, by_window: Any) -> Any:
        return np.repeat(by_window, self.lengths, axis=0)

    def window_means(self, signals: Floats, use: Mask | None = None) -> Floats:
        """Over the valid samples, or those in `use`. NaN where there are none."""
        means = np.full((len(self.starts), signals.shape[1]), np.nan)
        for column, signal in enumerate(signals.T):
            good = (self.valid if use is None else use) & ~np.isnan(signal)
            counts = np.add.reduceat(good, self.starts, dtype=float)
            np.divide(
                np.add.reduceat(np.where(good, signal, 0.0), self.starts),
                counts,
                out=means[:, column],
                where=counts > 0,
            )
        return means

    def _setting(self, name: str, key: str) -> Floats | None:
        """An operator's setting on the whole grid, holding its last value; None if it is not logged."""
        tag = getattr(self._project.limited[name], key)
        if not tag or (key == "setpoint_tag" and not self._project.is_integrating(name)):
            return None
        signal = self.samples.signal(tag, hold=True)
        if key == "on_tag" and (states := self.samples.data.tag(tag).states):
            meanings = np.array([*(float(state.casefold() not in _OFF_WORDS) for state in states), np.nan])
            signal = meanings[np.nan_to_num(signal, nan=-1).astype(int)]
        return np.where(np.abs(signal) > _NO_LIMIT, np.copysign(np.inf, signal), signal)

    def _by_window(self, names: Any, key: str, usual: Floats) -> Floats:
        table = np.tile(usual, (len(self.starts), 1))
        for column, name in enumerate(names):
            if (signal := self._setting(name, key)) is not None:
                restless = getattr(self._project.limited[name], key) in self.restless
                found = self.window_means(signal[self.rows, None])[:, 0] if restless else signal[self.rows][self.starts]
                table[:, column] = np.where(np.isnan(found), usual[column], found)
        return table

    def _window_starts(self, settings: Settings) -> Indices:
        project, count = self._project, len(self.positions)
        usual = min(max(round(1 / self.sample_hours), 1), max(count // 12, 1))
        usual *= -(-count // (usual * _MOST_WINDOWS))
        length = max(round(settings.window / self._model.sample_time), 1) if settings.window else usual
        cuts = np.zeros(count, dtype=bool)
        cuts[::length] = True
        logged = [(name, key) for name in project.limited for key in ("min_tag", "max_tag", "on_tag")]
        logged += [(name, "lp_cost_tag") for name in project.inputs] + [(n, "setpoint_tag") for n in project.outputs]
        for name, key in logged:
            if (signal := self._setting(name, key)) is not None:
                signal = np.nan_to_num(signal[self.rows], nan=-_NO_LIMIT)
                changed = np.append(False, signal[1:] != signal[:-1])
                # A calculated limit moves all the time. Cutting there would leave nothing to average.
                if changed.sum() > max(count / length, 100):
                    self.restless.append(getattr(project.limited[name], key))
                else:
                    cuts |= changed
        return np.flatnonzero(cuts)

    def _reference(self, settings: Settings) -> Reference:
        project, model, ny = self._project, self._model, len(self._project.outputs)
        names = [*project.limited, *model.disturbances]
        if isinstance(settings.reference, tuple):
            rows = self.samples.rows_of(settings.reference, "reference period")
            period = self._everything[rows]
            if absent := [name for name, signal in zip(names, period.T, strict=True) if np.isnan(signal).all()]:
                raise InputError(f"The reference period holds no usable value of {listed(absent)}.")
            means, text = np.nanmean(period, axis=0), self.samples.span_text(rows)
            blocks = np.array(
                [
                    part.mean(axis=0)
                    for part in np.array_split(
                        np.where(np.isnan(period), means, period), min(_REFERENCE_BLOCKS, len(period))
                    )
                ]
            )
        else:
            rows = slice(self.rows.start + int(self.valid.argmax()), self.rows.start + int(self.valid.argmax()) + 1)
            means = np.array([project.value_at((project.role_of(name), name, "mean")) or 0.0 for name in names])
            blocks, text = (
                means[None],
                "the model alone, with no bias" if settings.reference == "model" else "the typed means",
            )
        gains = np.hstack(gains_of(model))
        bias, block_bias = (at[..., :ny] * ~model.integrating - at[..., ny:] @ gains.T for at in (means, blocks))

        def usual(variables: Any, typed_key: str, tag_key: str, otherwise: Any) -> Floats:
            """Typed values come first, then what was logged in the reference period."""
            found = np.array(np.broadcast_to(otherwise, len(variables)), dtype=float)
            for index, (name, variable) in enumerate(variables.items()):
                signal = self._setting(name, tag_key) if getattr(variable, typed_key) is None else None
                if getattr(variable, typed_key) is not None:
                    found[index] = getattr(variable, typed_key)
                elif signal is not None:
                    logged = held(signal[::-1])[::-1][rows]
                    found[index] = (
                        np.nanquantile(logged, 0.5, method="lower") if not np.isnan(logged).all() else found[index]
                    )
            return found

        levels = (
            means[:ny] if isinstance(settings.reference, tuple) else np.nan_to_num(self._everything[rows.start, :ny])
        )
        conditions = Conditions(
            means[len(project.limited) :],
            bias * (settings.reference != "model"),
            usual(project.limited, "min", "min_tag", -np.inf),
            usual(project.limited, "max", "max_tag", np.inf),
            np.ones(len(project.limited), dtype=bool),
            usual(project.outputs, "setpoint", "setpoint_tag", levels),
        )
        return Reference(
            conditions, usual(project.inputs, "lp_cost", "lp_cost_tag", lp_costs_of(project, model)), block_bias, text
        )

    def _present_bias(self, progress: Progress) -> Floats:
        """The outputs minus the model driven by the recorded inputs, which a static gain would mistake in transients.

        The model forgets its unknown start over one settling time, also after a gap. Windows within that time take the
        bias of the next one that has it.
        """
        model, ny = self._model, len(self._project.outputs)
        recorded = self._everything[:, ny:]
        sources = dict(zip([*model.inputs, *model.disturbances], map(bridged, recorded.T), strict=True))
        settled, settling = np.ones(len(recorded), dtype=bool), model.settling_samples(0.02)
        settled[:settling] = False
        for start, stop in runs(np.isnan(recorded.sum(axis=1))).tolist():
            settled[start : stop + settling * (stop - start > 2)] = False
        use = self.valid & settled[self.rows]
        self.bias_settled = bool(use.any())
        bias = np.empty((len(self.starts), ny))
        for row, output in enumerate(model.outputs):
            progress.report(row / ny, "Comparing the model with the plant")
            ramp, left = bool(model.integrating[row]), self._everything[:, row]
            left = np.diff(left, prepend=np.nan) if ramp else left.copy()
            for source, signal in sources.items():
                if response := model.responses.get((output, source)):
                    left -= driven(response, model.sample_time, signal, increments=ramp)
            means = self.window_means(left[self.rows, None], use if self.bias_settled else None)[:, 0]
            bias[:, row] = np.nan_to_num(held(held(means[::-1])[::-1]), nan=self.reference.conditions.bias[row])
        return bias
