from pytest import approx


def test_a_plant_with_another_parameter_reaches_a_report(user, tmp_path):
    user.window.files.open("series-reactor")
    user.document.edit("Start plain", {("plant",): None, ("studies",): None})
    page = user.go_to("Equations")
    page.tabs.setCurrentIndex(1)
    user.press(page, "Start from the model's parameters")
    user.fill(page.grids["plant", "parameters"], ("plant", "parameters", "k1"), "1")
    user.fill(page.grids["plant", "parameters"], ("plant", "parameters", "k2"), "0.05")
    study = user.add_study("Cost of a wrong model")
    user.click(study.form.propose_button)
    user.wait_for_jobs()
    assert study.form.form.field(("studies", "mismatch", "update_every")).text() == "17"
    assert study.form.form.field(("studies", "mismatch", "estimators", "regression-modifier")).isChecked()
    user.run("mismatch")
    assert user.document.workspace.results["mismatch"].money_per_hour == approx(10.098, rel=2e-3)
    first = user.report(tmp_path / "report.pdf")[0]
    assert (
        "The wrong model costs about 19 % of the plant's best profit" in first
        and "Model's error, several moves" in first
    )
