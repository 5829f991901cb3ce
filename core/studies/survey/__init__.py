"""The survey: from routine data alone, where the money is and which loops to mend."""

from core.studies.kind import StudyKind
from core.studies.survey.settings import Settings, problems

KIND = StudyKind(
    "Survey of routine data",
    "Survey",
    "Where is the money, and which loops need work?",
    Settings,
    problems,
    "core.studies.survey.study",
    reads=("outputs", "economics"),
    controllers=(),
    monthly=lambda settings: not settings.before,
    shortcuts={"assess_loops": False},
    counts_off_spec=("outputs",),
)
