"""The benchmark study: a ladder of hourly profit from today to the minimum-variance bound."""

from core.studies.benchmark.settings import Settings, problems
from core.studies.kind import StudyKind

KIND = StudyKind(
    "Benefit of better control",
    "Benchmark",
    "What would new set points earn today, and better control after that?",
    Settings,
    problems,
    "core.studies.benchmark.study",
    counts_off_spec=("outputs",),
    reads=("outputs", "inputs", "disturbances", "economics", "responses"),
    controllers=("pi",),
    shortcuts={"draws": 0, "every_rung": False, "next_step": False},
)
