"""The optimise study: it leads the real plant to its optimum, one round of small moves after another."""

from core.studies.kind import StudyKind
from core.studies.optimise.settings import Settings, has_profit_formula, problems

KIND = StudyKind(
    "Optimising on the plant",
    "Optimise",
    "What did the last round of moves earn, and which moves come next?",
    Settings,
    problems,
    "core.studies.optimise.study",
    by_formula=has_profit_formula,
    reads=("outputs", "inputs", "economics"),
    controllers=(),
    counts_off_spec=("outputs",),
    monthly=lambda settings: True,
)
