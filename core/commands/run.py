"""loopworth run"""

from argparse import Namespace
from pathlib import Path

from core.commands.console import PrinterFactory, console_progress, print_json, tell
from core.errors import InputError
from core.results.result import Result
from core.storage.running import Job, Outcome, run_job


def execute(arguments: Namespace, printer: PrinterFactory) -> int:
    _check_target(arguments.out, "--out", (".h5", ".hdf5"))
    _check_target(arguments.report, "--report", (".pdf",))
    pdf = printer() if arguments.report else None  # a missing library should be named before the work, not after
    job = Job(arguments.project, arguments.study, tuple(arguments.data), arguments.date_order, arguments.out)
    outcome = run_job(job, console_progress(Path(arguments.project).stem))
    _show(outcome, arguments.json)
    if pdf and outcome.results:
        pdf.project_report(outcome.reported(), arguments.report)
    return 1 if outcome.failures else 0


def _check_target(path: Path | None, option: str, suffixes: tuple[str, ...]) -> None:
    if path and path.suffix.lower() not in suffixes:
        raise InputError(f"{option} needs a name that ends in {suffixes[0]}, not '{path.name}'.")
    if path and not path.resolve().parent.is_dir():
        raise InputError(f"Cannot write {path}: the folder {path.parent} does not exist.")


def _show(outcome: Outcome, as_json: bool) -> None:
    for warning in outcome.workspace.data.warnings if outcome.workspace.data else ():
        tell(f"Warning: {warning}")
    for name, result in outcome.results.items():
        for warning in result.warnings:
            tell(f"Warning: {name}: {warning}")
    for name, message in outcome.failures.items():
        tell(f"Error: {name}: {message}")
    if as_json:
        print_json(outcome.to_json())
    else:
        for name, result in outcome.results.items():
            print(_described(name, result))


def _described(name: str, result: Result) -> str:
    lines = [f"{name}: {result.headline}"]
    if result.money_per_hour is not None:
        bounds = f" (range {result.range_text(yearly=False)})" * bool(result.money_range)
        lines.append(f"{result.money_label}: {result.money_text(yearly=False)}{bounds}")
    return "\n  ".join([*lines, *(f"- {action.text}" for action in result.actions), *result.findings])
