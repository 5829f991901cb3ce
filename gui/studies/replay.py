"""The replay's form."""

from gui.studies.form import StudyForm


class ReplayForm(StudyForm):
    usual_name = "replay"
    main_keys = ("test_period", "routine_period", "peak_sensitivity", "travel")
    advice = (
        "Today's PI loops are read from the data, unless they are on the Controllers page. Any LP-DMC controller "
        "there is replayed too."
    )
