"""The prices that a study works with, and where each comes from."""

from core.project.description import Project
from core.results.price_line import PriceLine


def price_lines(project: Project) -> list[PriceLine]:
    return [
        PriceLine(variable=name, unit=variable.unit, per_hour=variable.price, source=project.price_source_of(name))
        for name, variable in project.limited.items()
        if variable.price
    ]
