"""Many projects in one run, on this machine's cores or on a Dask cluster, ranked by the money at stake."""

import threading
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from core.errors import Cancelled, InputError, LoopworthError, listed
from core.log import log_unexpected
from core.parallel import in_processes
from core.progress import Progress
from core.resources import example_names
from core.results.blocks import Bar, BarChart, Table, numbers, texts
from core.results.business_case import BusinessCase
from core.results.formatting import count, money, money_range
from core.results.result import VERDICT_TITLES
from core.storage.opening import PROJECT_SUFFIXES
from core.storage.running import Job, Outcome, opened, run_opened, saved
from core.storage.workspace import Workspace

_CONNECT_SECONDS = 15
# A Dask worker may have several threads, and IPOPT is not safe in two at once.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Unit:
    """One project's run. `outcome` comes without data and traces; it is None if `error` stopped it."""

    name: str
    outcome: Outcome | None
    error: str = ""
    bad_input: bool = False

    @property
    def case(self) -> BusinessCase | None:
        outcome = self.outcome
        return BusinessCase(outcome.results, outcome.workspace.project.report) if outcome and outcome.results else None

    @property
    def yearly(self) -> float | None:
        """The figure on its first page."""
        return self.case.headline_yearly if self.case else None

    @property
    def actionable(self) -> float | None:
        return self.case.yearly if self.case else None

    @property
    def failures(self) -> list[str]:
        return (
            [f"{name}: {message}" for name, message in self.outcome.failures.items()] if self.outcome else [self.error]
        )

    def to_json(self) -> dict[str, Any]:
        studies = self.outcome.to_json() if self.outcome else {"studies": {}}
        verdict = self.case.lead.verdict if self.case else None
        return {
            "money_per_year": self.yearly,
            "actionable_per_year": self.actionable,
            "verdict": verdict,
            "error": self.error or None,
            **studies,
        }


def named_sources(sources: Sequence[str]) -> dict[str, str]:
    """Each project under a name of its own. A folder stands for the projects directly in it."""
    found: dict[Path, str] = {}
    for source in sources:
        within = [source]
        if Path(source).is_dir() and source not in example_names():
            within = [str(path) for path in sorted(Path(source).iterdir()) if path.suffix.lower() in PROJECT_SUFFIXES]
            if not within:
                raise InputError(f"The folder {source} holds no project (.toml or .h5).")
        for each in within:
            found.setdefault(Path(each).resolve() if Path(each).is_file() else Path(each), each)
    return dict(zip(_distinct_names(list(found)), found.values(), strict=True))


def _distinct_names(everyone: list[Path]) -> Iterator[str]:
    """With as many folders as tell namesakes apart. Names become file names, and Windows ignores their case."""

    def names(of: Path) -> list[str]:
        own = of.stem if of.suffix.lower() in PROJECT_SUFFIXES else of.name
        if sum((other.parent, other.stem) == (of.parent, of.stem) for other in everyone) > 1:
            own = f"{own} ({of.suffix[1:]})"
        folders = [part for part in of.parent.parts if part != of.anchor]
        return [" - ".join([*folders[start:], own]) for start in range(len(folders), -1, -1)]

    choices = {path: names(path) for path in everyone}
    uses = Counter(name.casefold() for own in choices.values() for name in own)
    for path, own in choices.items():
        yield next((name for name in own if uses[name.casefold()] == 1), f"{own[0]} {sorted(everyone).index(path) + 1}")


def _failed(name: str, error: Exception) -> Unit:
    message = str(error) if isinstance(error, LoopworthError) else log_unexpected(error)
    return Unit(name, None, message, isinstance(error, InputError))


def _light(name: str, outcome: Outcome) -> Unit:
    results = {study: result.model_copy(update={"traces": ()}) for study, result in outcome.results.items()}
    return Unit(
        name,
        replace(outcome, workspace=Workspace(outcome.workspace.project, logo=outcome.workspace.logo), results=results),
    )


def _run_unit(entry: tuple[str, Job], progress: Progress) -> Unit:
    name, job = entry
    try:
        return _light(name, saved(job, run_opened(job, opened(job, progress), progress)))
    except Cancelled:
        raise
    except Exception as error:
        return _failed(name, error)


def _crashed(entry: tuple[str, Job]) -> Unit:
    return Unit(entry[0], None, "Its process died, perhaps for lack of memory.")


def _run_remotely(job: Job, workspace: Workspace) -> Outcome:
    with _ONE_AT_A_TIME:
        return run_opened(job, workspace, Progress())


def _on_cluster(jobs: dict[str, Job], scheduler: str, progress: Progress) -> list[Unit]:
    """Files are read and written here, so the workers need Loopworth but no shared folder."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: install Loopworth by pip, with its 'dask' extra.") from None
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {scheduler}: {error}") from None
    units, pending = {}, {}
    with client:
        for name, job in jobs.items():
            try:
                pending[name] = client.submit(_run_remotely, job, opened(job, Progress()), pure=False)
            except LoopworthError as error:
                units[name] = _failed(name, error)
        for name in list(pending):
            progress.report(len(units) / len(jobs), f"Waiting for {name}")
            try:
                units[name] = _light(name, saved(jobs[name], pending.pop(name).result()))
            except Exception as error:
                units[name] = _failed(name, error)
    return [units[name] for name in jobs]


def run_site(jobs: dict[str, Job], progress: Progress, scheduler: str | None = None) -> list[Unit]:
    """Every unit, with most to win first. One that fails does not stop the others."""
    if scheduler:
        units = _on_cluster(jobs, scheduler, progress)
    else:
        units = in_processes(_run_unit, list(jobs.items()), progress, "Running the projects", crashed=_crashed)
    return sorted(units, key=lambda unit: (unit.yearly is None, -(unit.actionable or 0.0), -(unit.yearly or 0.0)))


def currency_warning(units: Sequence[Unit]) -> str:
    currencies = list(dict.fromkeys(unit.case.lead.origin.currency for unit in units if unit.case))
    return f"The units use {listed(currencies)}. Nothing was converted, so the ranking mixes them." * (
        len(currencies) > 1
    )


def site_headline(units: Sequence[Unit]) -> str:
    priced = [(unit.name, unit.yearly, unit.case) for unit in units if unit.case and unit.yearly is not None]
    if not priced:
        return "No unit has a money figure."
    name, yearly, case = priced[0]
    most = f"about {money(yearly, case.lead.origin.currency)}"
    if case.lead.verdict == "rough" and case.headline_range:
        most = f"roughly {money_range(case.headline_range, case.lead.origin.currency)}"
    if case.lead.recoverable_per_hour is not None:
        most = (
            f"{most} a year, and the site can act on "
            f"{case.lead.yearly_amount(case.lead.recoverable_per_hour, 'about ')}"
        )
    return (
        f"Of {count(len(units), 'unit')}, {len(priced)} could be priced. Most is at stake in {name}: {most} a "
        "year. Units often share a bottleneck or a market, so their figures are not added up."
    )


def ranking_table(units: Sequence[Unit]) -> Table:
    cases = [unit.case for unit in units]
    lows, highs = zip(*((case and case.headline_range) or (None, None) for case in cases), strict=True)

    def first_step(unit: Unit) -> str:
        if (case := unit.case) is None:
            return f"Failed: {' '.join(unit.failures)}"
        step = case.lead.actions[0].text if case.lead.actions and case.yearly is not None else case.lead.headline
        reasons = case.lead.verdict_reasons[:1] if case.lead.verdict == "rough" else []
        return " ".join([step, *reasons, *(f"Failed: {failure}" for failure in unit.failures)])

    return Table(
        title="Units by money at stake",
        columns=[
            texts("Unit", (unit.name for unit in units)),
            numbers("Money a year", [unit.yearly for unit in units], digits=3),
            numbers("Low end", lows, digits=3),
            numbers("High end", highs, digits=3),
            numbers("Can act on", [unit.actionable for unit in units], digits=3),
            texts("Verdict", (VERDICT_TITLES[case.lead.verdict] if case else "" for case in cases)),
            texts("Currency", (case.lead.origin.currency if case else "" for case in cases)),
            texts("Study", (case.lead_name if case else "" for case in cases)),
            numbers("Warnings", [len(case.lead.warnings) if case else None for case in cases]),
            texts("First step", map(first_step, units)),
        ],
        note="A unit's studies overlap, so only its largest gain is counted. Units are ranked by what the site can "
        f"act on. {currency_warning(units)}".strip(),
    )


def ranking_chart(units: Sequence[Unit]) -> BarChart:
    bars = [
        Bar(
            label=unit.name,
            value=unit.yearly,
            range=unit.case.headline_range if unit.case else None,
            remark="no figure",
        )
        for unit in units[:15]
    ]
    currencies = {unit.case.lead.origin.currency for unit in units if unit.case}
    return BarChart(title="Money at stake", axis_label=f"{' or '.join(sorted(currencies))} a year".strip(), bars=bars)
