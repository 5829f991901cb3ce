"""Plants whose optimum lies on a limit, or on a branch that only control can hold. The answers are analytic."""

from pytest import approx

from core import Project, run_study

BLENDER = Project(
    time_unit="h",
    sample_time=0.5,
    states={"x": {"rate": "u + strength*v - x", "min": 2, "nominal": 2}},
    inputs={name: {"min": 0, "max": 3, "nominal": 1} for name in "uv"},
    parameters={"strength": 1},
    plant={"parameters": {"strength": 1.5}},
    economics={"cost": "u^2 + v^2"},
    controllers={"economic": {"kind": "economic", "horizon": 8}},
    studies={"s": {"kind": "offset-free", "simulate": 160, "update_every": 12}},
)


def test_a_states_limit_holds_on_the_plant_and_learning_finds_the_optimum_on_it():
    result = run_study(BLENDER, "s")
    final = {name: list(each["final_inputs"].values()) for name, each in result.figures["estimators"].items()}
    # The least u² + v² on u + 1.5 v = 2, and the point of that line at which the model's equal strengths aim.
    assert final["exact"] == approx([2 / 3.25, 3 / 3.25], abs=1e-4) and final["none"] == approx([0.8, 0.8], abs=1e-4)
    assert result.verdict == "firm" and result.money_per_hour == approx(1.28 - 4 / 3.25, rel=0.03)


def test_time_beyond_a_limit_that_nothing_measures_is_no_profit():
    changes = {("outputs", "flow"): {"equation": "u + v"}, ("plant", "parameters", "strength"): 0.6}
    result = run_study(BLENDER.edited(changes), "s")
    assert result.verdict == "withheld" and "beyond the limit of x" in result.verdict_reasons[0]
    assert min(each["steady_loss"] for each in result.figures["estimators"].values()) >= 0


def test_an_unstable_plant_is_priced_on_the_branch_that_the_controller_holds():
    project = Project(
        sample_time=0.1,
        states={"x": {"rate": "x - x^3 + u + push", "nominal": 0.2}},
        inputs={"u": {"min": -2, "max": 2, "nominal": 1}},
        parameters={"push": 0},
        plant={"parameters": {"push": 0.15}},
        economics={"cost": "(x - 0.2)^2"},
        controllers={"economic": {"kind": "economic", "horizon": 10}},
        studies={"s": {"kind": "offset-free", "simulate": 300, "estimators": ["exact"]}},
    )
    result = run_study(project, "s")
    assert result.figures["plant_optimum"]["inputs"]["u"] == approx(0.2**3 - 0.2 - 0.15, abs=1e-5)
    assert result.figures["estimators"]["none"]["final_inputs"]["u"] == approx(0.2**3 - 0.2 - 0.15, abs=2e-3)
    assert result.money_per_hour == 0 and "nothing to win" in result.headline


def test_a_run_is_long_enough_unless_its_length_is_typed():
    study = {"kind": "offset-free", "update_every": 30, "estimators": ["regression-modifier"]}
    result = run_study(BLENDER.edited({("studies", "s"): study}), "s")
    assert result.traces[0].rows == 30 * (1 + 2 + 12)
