"""The noise study: what each MPC will cost on average, predicted from its sensitivities and checked by simulation."""

from core.studies.kind import StudyKind
from core.studies.noise.settings import Settings, problems

KIND = StudyKind(
    "Economic or tracking MPC",
    "Compare MPCs",
    "Which controller earns more under noise, and how far from the limits must it stay?",
    Settings,
    problems,
    "core.studies.noise.study",
    reads=("states", "inputs", "outputs", "disturbances", "economics", "parameters"),
    controllers=("economic", "tracking"),
    by_formula=lambda project: True,
    counts_off_spec=("states", "algebraic", "outputs"),
    quick={"simulate": 0, "scenario": ()},
    shortcuts={"simulate": 0},
)
