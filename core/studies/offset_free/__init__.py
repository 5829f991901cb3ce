"""The offset-free study: economic MPC on a wrong model, which learns the plant's slopes as output modifiers."""

from core.studies.kind import StudyKind
from core.studies.offset_free.settings import Settings, problems

KIND = StudyKind(
    "Cost of a wrong model",
    "Wrong model",
    "What does a wrong model cost economic MPC, and how much can the controller win back?",
    Settings,
    problems,
    "core.studies.offset_free.study",
    reads=("plant", "parameters", "inputs", "outputs"),
    controllers=("economic",),
    by_formula=lambda project: True,
    quick={"transients": False, "noise_factor": 0.0},
)
