"""The identify study: step responses from plant data, each with how far to trust it."""

from core.studies.identify.settings import Settings, problems, relevant
from core.studies.kind import StudyKind

KIND = StudyKind(
    "Identify a model",
    "Model",
    "How does each output answer each input, and how sure is that?",
    Settings,
    problems,
    "core.studies.identify.study",
    reads=(),
    controllers=(),
    relevant=relevant,
    priced=False,
)
