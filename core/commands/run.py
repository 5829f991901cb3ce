"""loopworth run"""

from argparse import Namespace
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

from core.commands.console import Printer, PrinterFactory, console_progress, print_json, print_table, tell
from core.errors import InputError
from core.files import reason_of
from core.progress import Progress
from core.results.export import export_table
from core.results.result import Result
from core.runs.job import Job, Outcome, opened, run_opened, save_outcome
from core.runs.naming import is_folder, named_sources
from core.runs.ranking import currency_warning, ranking_table
from core.runs.site import run_site
from core.storage.model_export import MODEL_SUFFIXES, export_model
from core.storage.opening import files_named_by
from core.storage.overwriting import refuse_foreign, refuse_inputs


def execute(arguments: Namespace, printer: PrinterFactory) -> int:
    _check_target(arguments.out, "--out", (".h5", ".hdf5"))
    _check_target(arguments.report, "--report", (".pdf", ".docx"))
    _check_target(arguments.table, "--table", (".csv", ".xlsx"))
    _check_target(arguments.model, "--model", MODEL_SUFFIXES)
    # A missing library should be named before the work, not after.
    pdf = printer() if arguments.report or arguments.folder else None
    source, *others = arguments.projects
    if others or arguments.table or arguments.folder or arguments.scheduler or is_folder(source):
        return _run_site(arguments, pdf)
    _check_overwriting([arguments.out, arguments.report, arguments.model], [source], arguments.data)
    job = Job(source, arguments.study, tuple(arguments.data), arguments.date_order, arguments.out)
    progress = console_progress(Path(source).stem)
    outcome = run_opened(job, opened(job, progress), progress)
    _warn(outcome)
    if arguments.json:
        print_json(outcome.to_json())
    elif outcome.results:
        print("\n".join(_described(name, result) for name, result in outcome.results.items()))
    writers = [partial(save_outcome, job, outcome)]
    if arguments.model:
        writers.append(partial(_write_model, outcome, arguments.model))
    if pdf and outcome.results:
        writers.append(partial(pdf.project_report, outcome, arguments.report))
    if not _write_all(writers):
        return 2
    return 1 if outcome.failures else 0


def _write_model(outcome: Outcome, path: Path) -> None:
    fitted = [result for result in outcome.results.values() if result.model_cells]
    if not fitted:
        raise InputError('--model needs a study that identified one. Add [studies.model] with kind = "identify".')
    export_model(outcome.workspace.project, fitted[0], path, Progress())


def _write_all(writers: Iterable[Callable[[], None]]) -> bool:
    """Whether every output was written. One that cannot be does not stop the others."""
    complete = True
    for write in writers:
        try:
            write()
        except InputError as error:
            tell(f"Error: {error}")
            complete = False
    return complete


def _run_site(arguments: Namespace, pdf: Printer | None) -> int:
    if arguments.out or arguments.data or arguments.model:
        raise InputError(
            "--out, --model and --data are for one project. For many, use --folder, and name the data in each project."
        )
    sources, folder = named_sources(arguments.projects), arguments.folder
    if folder:
        if any(
            Path(source).resolve().parent == folder.resolve() for source in sources.values() if Path(source).is_file()
        ):
            raise InputError(
                "--folder must not be the projects' own folder: the next run would take its files for projects."
            )
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"Cannot make the folder {folder}: {reason_of(error)}.") from None
    in_folder = [folder / f"{name}{suffix}" for name in sources for suffix in (".h5", ".pdf")] if folder else []
    _check_overwriting([arguments.table, arguments.report, *in_folder], sources.values(), [])
    jobs = {
        name: Job(source, arguments.study, (), arguments.date_order, folder and folder / f"{name}.h5")
        for name, source in sources.items()
    }
    units = run_site(jobs, console_progress("Site"), arguments.scheduler)
    for unit in units:
        if unit.outcome:
            _warn(unit.outcome, f"{unit.name}: ")
        if unit.error:
            tell(f"Error: {unit.name}: {unit.error}")
    if warning := currency_warning(units):
        tell(f"Warning: {warning}")
    table = ranking_table(units)
    if arguments.json:
        print_json(
            {"ranking": [unit.name for unit in units], "projects": {unit.name: unit.to_json() for unit in units}}
        )
    else:
        print_table(table)
    writers = []
    if arguments.table:
        writers.append(partial(export_table, table, arguments.table, Progress()))
    if pdf and arguments.report:
        writers.append(partial(pdf.site_report, units, arguments.report))
    for unit in units:
        if pdf and folder and unit.outcome and unit.outcome.results:
            writers.append(partial(pdf.project_report, unit.outcome, folder / f"{unit.name}.pdf"))
    if not _write_all(writers) or any(unit.bad_input for unit in units):
        return 2
    return 1 if any(unit.failures for unit in units) else 0


def _check_target(path: Path | None, option: str, suffixes: tuple[str, ...]) -> None:
    if path and path.suffix.lower() not in suffixes:
        raise InputError(f"{option} needs a name that ends in {' or '.join(suffixes)}, not '{path.name}'.")
    if path and not path.resolve().parent.is_dir():
        raise InputError(f"Cannot write {path}: the folder {path.parent} does not exist.")


def _check_overwriting(outputs: Iterable[Path | None], sources: Iterable[str], data: Iterable[str]) -> None:
    """A saved project may be saved over itself: all that it held is written again."""
    inputs = [*map(Path, data), *(file for source in sources for file in files_named_by(source))]
    taken = set()
    for output in filter(None, outputs):
        if (place := str(output.resolve()).casefold()) in taken:
            raise InputError(f"Two outputs would be written to {output}. Choose another name for one.")
        taken.add(place)
        refuse_inputs(output, inputs)
        refuse_foreign(output)


def _warn(outcome: Outcome, prefix: str = "") -> None:
    for warning in outcome.workspace.data.warnings if outcome.workspace.data else ():
        tell(f"Warning: {prefix}{warning}")
    for name, result in outcome.results.items():
        for warning in result.warnings:
            tell(f"Warning: {prefix}{name}: {warning}")
    for name, message in outcome.failures.items():
        tell(f"Error: {prefix}{name}: {message}")


def _described(name: str, result: Result) -> str:
    lines = [f"{name}: {result.headline}"]
    if result.money_per_hour is not None:
        figure, remark = result.tile(yearly=False)
        lines.append(f"{result.money_label}: {figure} ({remark})")
    lines.append(" ".join([f"Verdict: {result.verdict}.", *result.verdict_reasons]))
    return "\n  ".join(
        [*lines, *(f"- {action.text}" for action in result.actions), *result.highlights, *result.findings]
    )
