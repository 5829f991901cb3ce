"""loopworth inspect"""

from argparse import Namespace

from core.commands.console import PrinterFactory, console_progress, print_json, tell
from core.data.dataset import Dataset
from core.data.overview import overview, tag_statistics
from core.data.reading.dmcplus import is_model_file, read_model
from core.data.reading.files import read_data
from core.project.data_source import Reading
from core.results.formatting import number
from core.results.result import jsonable


def execute(arguments: Namespace, printer: PrinterFactory) -> int:
    if len(arguments.data) == 1 and is_model_file(arguments.data[0]):
        model = read_model(arguments.data[0])
        summary = model.to_json()
        lines = [
            f"{source} on {output}: gain {number(gain, 6)}{' (slope)' * model.ramps[output]}"
            for output, row in model.gains.items()
            for source, gain in row.items()
        ]
    else:
        options = Reading(date_order=arguments.date_order, decimal=arguments.decimal, encoding=arguments.encoding)
        data = read_data(arguments.data, options, console_progress("Reading"))
        summary, lines = data.to_json(), _described(data)
    for warning in summary["warnings"]:
        tell(f"Warning: {warning}")
    if arguments.json:
        print_json(jsonable(summary))
    else:
        print("\n".join(lines))
    return 0


def _described(data: Dataset) -> list[str]:
    table = tag_statistics(data)
    columns = [[column.name, *map(column.shown, range(table.rows))] for column in table.columns]
    widths = [max(map(len, column)) for column in columns]
    return [
        overview(data),
        *("  ".join(map(str.ljust, row, widths)).rstrip() for row in zip(*columns, strict=True)),
    ]
