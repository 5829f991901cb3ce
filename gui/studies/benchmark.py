"""The benchmark study's form."""

from gui.studies.form import StudyForm


class BenchmarkForm(StudyForm):
    usual_name = "benefit"
    main_keys = ("test_period", "routine_period")
    advice = (
        "The defaults suit most data. To choose a period, drag across a trend on the Data page, "
        "or type it here as '2026-01-12 06:00 to 2026-01-13 06:00'."
    )
