"""An equation model's cost, as the summaries word it."""

from core.project.description import Project
from core.results.formatting import money


def yearly(project: Project, cost: float, spread: float = 0.0) -> str:
    """`cost` and `spread`, the half-width of its range, are per time unit."""
    factor = project.units_per_hour * project.economics.hours_per_year
    return f"{money(cost * factor, project.economics.currency, spread * factor)} a year"
