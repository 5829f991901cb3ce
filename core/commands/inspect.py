"""loopworth inspect"""

from argparse import Namespace

from core.commands.console import SUCCESS, PrinterFactory, console_progress, print_json, print_table, tell
from core.data.overview import overview, tag_statistics
from core.data.reading.dmcplus import StepModel, is_model_file, model_with, read_model
from core.data.reading.files import read_data
from core.project.data_source import Reading
from core.results.blocks import Table, numbers, texts
from core.results.stored_result import jsonable

# What a model adds to the JSON of the data that it came with.
_MODEL_KEYS = ("inputs", "outputs", "integrating", "time_to_steady_state", "gains")


def execute(arguments: Namespace, printer: PrinterFactory) -> int:
    model: StepModel | None
    tables = {}
    if len(arguments.data) == 1 and is_model_file(arguments.data[0]):
        model = read_model(arguments.data[0])
        summary = model.to_json()
    else:
        options = Reading(date_order=arguments.date_order, decimal=arguments.decimal, encoding=arguments.encoding)
        data = read_data(arguments.data, options, console_progress("Reading"))
        model = model_with(data, arguments.data)
        summary = data.to_json()
        tables[overview(data)] = tag_statistics(data)
    if model:
        summary |= {key: value for key, value in model.to_json().items() if key in _MODEL_KEYS}
        tables["Steady gains; for a ramp, the slope"] = _gains(model)
    for warning in summary["warnings"]:
        tell(f"Warning: {warning}")
    if arguments.json:
        print_json(jsonable(summary))
        return SUCCESS
    for heading, table in tables.items():
        print(heading)
        print_table(table)
    return SUCCESS


def _gains(model: StepModel) -> Table:
    columns = [texts("Output", model.gains)]
    for source in model.inputs:
        columns.append(numbers(source, [row[source] for row in model.gains.values()], digits=6))
    return Table(title="Gains", columns=columns)
