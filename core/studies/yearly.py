"""An equation model's cost, as the summaries word it."""

from core.project.description import Project
from core.results.wording import Yearly


def yearly(project: Project) -> Yearly:
    """For amounts per time unit."""
    return Yearly(project.economics.currency, project.units_per_hour * project.economics.hours_per_year)
