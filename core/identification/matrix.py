"""A project's response matrix from data: typed cells as they are, the rest identified if the data allows."""

from dataclasses import dataclass

from core.errors import listed
from core.identification.excitation import Check, Movement, excitation_checks, movements
from core.identification.identify import Identification
from core.identification.record import Record
from core.model.responses import ResponseMatrix, typed_responses
from core.progress import Progress
from core.project.description import Project


@dataclass(frozen=True)
class MatrixFit:
    """`unknown` are the (output, source) pairs that were to be identified. They are missing if a check refused."""

    responses: ResponseMatrix
    unknown: list[tuple[str, str]]
    moved: dict[str, Movement]
    checks: list[Check]
    identification: Identification | None

    @property
    def refusals(self) -> list[Check]:
        return [check for check in self.checks if check.verdict == "refused"]


def unknown_pairs(project: Project) -> list[tuple[str, str]]:
    sources = [*project.inputs, *(name for name, source in project.disturbances.items() if source.measured)]
    return [
        (output, source)
        for output in project.outputs
        for source in sources
        if output not in project.responses or project.value_at(("responses", output, source, "identify"))
    ]


def fit_matrix(project: Project, record: Record, open_loop: bool, progress: Progress) -> MatrixFit:
    typed, unknown, moved = typed_responses(project), unknown_pairs(project), movements(record, open_loop)
    inputs = [name for name in project.inputs if any(name == source for _, source in unknown)]
    unfitted = MatrixFit(typed, unknown, moved, excitation_checks(record, moved, inputs) if unknown else [], None)
    if not unknown or unfitted.refusals:
        return unfitted
    identification = Identification(record, typed, unknown, progress)
    responses = typed | identification.responses
    return MatrixFit(responses, unknown, moved, [*unfitted.checks, _effect_check(project, responses)], identification)


def _effect_check(project: Project, responses: ResponseMatrix) -> Check:
    """An output that no input reaches would seem to put no limit on the inputs."""
    reached = {output for output, source in responses if source in project.inputs}
    unreached = [name for name in project.outputs if name not in reached and name not in project.responses]
    seen = f"{len(project.outputs) - len(unreached)} of {len(project.outputs)} outputs"
    if not unreached:
        return Check("Effect of the inputs", seen, "all", "passed")
    message = f"No input shows a clear effect on {listed(unreached)}: the moves are lost in the noise."
    return Check("Effect of the inputs", seen, "all", "refused", message)
