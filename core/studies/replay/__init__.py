"""The replay: what real controllers would have earned on the plant's own upsets."""

from core.studies.kind import StudyKind
from core.studies.replay.settings import Settings, problems

KIND = StudyKind(
    "Replay with real controllers",
    "Replay",
    "What would new set points, retuned loops or an MPC have earned on this plant's own upsets?",
    Settings,
    problems,
    "core.studies.replay.study",
    counts_off_spec=("outputs",),
    reads=("outputs", "inputs", "disturbances", "economics", "responses"),
    controllers=("pi", "dmc"),
    shortcuts={"draws": 0, "next_step": False},
)
