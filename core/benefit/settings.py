"""The keys that the benchmark and the replay share, and what both need of a project."""

from collections.abc import Iterator

from core.data.dataset import Dataset
from core.data.samples import data_problems, record_tags
from core.errors import listed
from core.project.base import Part, Period, key
from core.project.controllers import LqgWeights, PiLoop
from core.project.description import Project
from core.project.problems import Problem, input_limit_problems, loop_problems
from core.sentences import Mention, mentions, say

# Chosen: the search for the best weights grows with the cube of the model's size.
MAX_VARIABLES = 80
_LIMIT_KEYS = {"low": "min", "high": "max"}


class Periods(Part):
    """Which data gives the model and which today's operation, and whether to look beyond the straight line."""

    test_period: Period | None = key(
        None, "Test period", "The data from which responses are identified. All of it when absent."
    )
    routine_period: Period | None = key(
        None, "Routine period", "Normal operation, for today's means and spread. The test period when absent."
    )
    level: int | None = key(
        None,
        "Operating level",
        "Which level or grade counts as today, numbered as they appear. The latest when absent.",
        ge=1,
    )
    next_step: bool = key(
        True, "Find the next step", "The move that is safe to make now, and the curves that widen the prize's range."
    )
    open_loop: bool = key(
        False,
        "Inputs were moved independently",
        "Skips the test for feedback. Set it only for a test in which no controller or operator reacted.",
    )


def plant_problems(project: Project, data: Dataset | None) -> Iterator[Problem]:
    if not project.outputs or not project.inputs:
        yield Problem(("outputs",), "The study needs at least one output and one input: add them, or give tags a role.")
        return
    if len(project.variables) > MAX_VARIABLES:
        yield Problem(("outputs",), f"There are {len(project.variables)} variables; the limit is {MAX_VARIABLES}.")
    yield from _economic_problems(project)
    yield from _controller_problems(project)
    if data is None:
        yield from _typed_model_problems(project)
    else:
        yield from data_problems(project, data, record_tags(project))


def _economic_problems(project: Project) -> Iterator[Problem]:
    yield from input_limit_problems(project)
    unpriced = [name for name, variable in project.limited.items() if variable.price is None]
    if not any(variable.price for variable in project.limited.values()):
        yield Problem(
            ("outputs", next(iter(project.outputs)), "price"),
            f"Nothing has a price, so nothing can be gained. Give a price to one of {listed(project.limited)}.",
        )
    elif unpriced:
        path = (project.role_of(unpriced[0]), unpriced[0], "price")
        yield Problem(
            path, say("No price was given for ", mentions(unpriced), "; it was taken as zero."), blocking=False
        )
    for name, output in project.outputs.items():
        side = "high" if (output.price or 0) > 0 else "low"
        limit = _LIMIT_KEYS[side]
        pays_without_end = output.price and getattr(output, limit) is None
        if pays_without_end and project.is_integrating(name):
            message = f"The profit has no bound: {name} is integrating and priced, but has no {side} limit."
            yield Problem(("outputs", name, limit), message)
        elif output.min is None and output.max is None:
            warning = say(Mention(name), " has no limit, so the study may move it as far as the inputs allow.")
            yield Problem(("outputs", name, limit), warning, blocking=False)


def _controller_problems(project: Project) -> Iterator[Problem]:
    for name, controller in project.controllers.items():
        if isinstance(controller, PiLoop):
            yield from loop_problems(project, name, controller)
        elif isinstance(controller, LqgWeights):
            path = ("controllers", name, "weights")
            if unknown := [variable for variable in controller.weights if variable not in project.limited]:
                yield Problem(path, f"Controller {name}: there is no output or input {listed(unknown)}.")
            if free := [variable for variable in project.inputs if controller.weights.get(variable) == 0]:
                yield Problem(path, f"Controller {name}: the weight of the input {listed(free)} must be above zero.")


def _typed_model_problems(project: Project) -> Iterator[Problem]:
    if project.sample_time is None:
        yield Problem(("sample_time",), "A typed model needs a sample time.")
    untyped = [
        name
        for name in project.outputs
        if name not in project.responses or any(cell.identify for cell in project.responses[name].values())
    ]
    if untyped:
        message = f"There is no data to identify from: load some, or type the responses of {listed(untyped)}."
        yield Problem(("responses", untyped[0]), message)
    if instant := [y for y, row in project.responses.items() if any(cell.gain_only for cell in row.values())]:
        warning = say("A response of ", mentions(instant), " has no lag, so it was taken to be instant.")
        yield Problem(("responses", instant[0]), warning, blocking=False)
    if unknown := [name for name, variable in project.limited.items() if variable.mean is None]:
        path = (project.role_of(unknown[0]), unknown[0], "mean")
        yield Problem(path, f"Without data, the present mean must be typed for {listed(unknown)}.")
    noisy = [output.noise or output.measurement_noise for output in project.outputs.values()]
    if not any(noisy + [source.noise for source in project.disturbances.values()]):
        path = ("outputs", next(iter(project.outputs)), "noise")
        yield Problem(path, f"Without data, type the noise of {listed(project.outputs)} or of a disturbance.")
