"""The form of each kind of study."""

from gui.studies.benchmark import BenchmarkForm
from gui.studies.form import StudyForm
from gui.studies.monitor import MonitorForm
from gui.studies.noise import NoiseForm

FORMS: dict[str, type[StudyForm]] = {
    "benchmark": BenchmarkForm,
    "noise": NoiseForm,
    "monitor": MonitorForm,
}
