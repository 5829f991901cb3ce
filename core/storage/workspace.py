"""A description together with its data and results."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from core.data.dataset import Dataset
from core.progress import Progress
from core.project.description import Project
from core.results.records import Span
from core.results.result import Result
from core.studies.registry import inputs_fingerprint, run_study

EARLIER_RUNS = 10
# Chosen: two years of months.
EARLIER_PERIODS = 24


@dataclass(frozen=True)
class Workspace:
    """What one saved file holds. Frozen: every change gives a new one."""

    project: Project = field(default_factory=Project)
    data: Dataset | None = None
    results: Mapping[str, Result] = field(default_factory=dict)
    earlier: Mapping[str, tuple[Result, ...]] = field(default_factory=dict)
    logo: bytes = b""

    def is_stale(self, study: str) -> bool:
        """Whether the study has a result, and its inputs have changed since."""
        result = self.results.get(study)
        return bool(result and result.origin.inputs_fingerprint != inputs_fingerprint(self.project, study, self.data))

    def with_result(self, study: str, result: Result) -> "Workspace":
        """Keep a new result. The one before joins the `earlier` runs, newest first and without its traces."""
        earlier = self.earlier.get(study, ())
        last = self.results.get(study)
        if last and last.origin.inputs_fingerprint != result.origin.inputs_fingerprint:
            earlier = _worth_keeping((last.model_copy(update={"traces": ()}), *earlier))
        return replace(self, results={**self.results, study: result}, earlier={**self.earlier, study: earlier})

    def run(self, study: str, progress: Progress | None = None) -> "Workspace":
        """Run a study and keep its result."""
        return self.with_result(study, run_study(self.project, study, self.data, progress))

    def with_data(self, files: str | Path | Sequence[str | Path], progress: Progress | None = None) -> "Workspace":
        """Read other data, with the project's reading options."""
        from core.data.reading.files import read_data

        if isinstance(files, str | Path):
            files = [files]
        paths = [str(file) for file in files]
        project = self.project.edited({("data", "file"): paths[0] if len(paths) == 1 else paths})
        return replace(self, project=project, data=read_data(paths, project.data, progress))


def _worth_keeping(runs: tuple[Result, ...]) -> tuple[Result, ...]:
    """The latest runs, and the last run of each period, so that many tries at this month do not push out last month."""
    last_of_period: dict[Span, int] = {}
    for place, run in enumerate(runs):
        if run.origin.period:
            last_of_period.setdefault(run.origin.period, place)
    kept = {*range(EARLIER_RUNS), *list(last_of_period.values())[:EARLIER_PERIODS]}
    return tuple(run for place, run in enumerate(runs) if place in kept)
