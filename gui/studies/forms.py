"""The form of each kind of study."""

from gui.studies.benchmark import BenchmarkForm
from gui.studies.form import StudyForm

FORMS: dict[str, type[StudyForm]] = {
    "benchmark": BenchmarkForm,
}
