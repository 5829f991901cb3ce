"""What a study must provide."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from importlib import import_module
from typing import TYPE_CHECKING, Any

from core.data.dataset import Dataset
from core.progress import Progress
from core.project.base import Part
from core.project.description import Project
from core.project.problems import Problem

if TYPE_CHECKING:
    from core.results.draft import Draft


@dataclass(frozen=True)
class StudyKind:
    """`problems` must be quick: the workbench calls it after every edit.

    `module` has the study's `run`, which may rely on `problems` having passed. It is imported on first use.
    What-if varies the project tables that it `reads` and its kinds of `controllers`, with `shortcuts`: settings that
    save time and leave the headline as it is. A result is stale only if what `relevant` keeps of the project changed.
    A kind that is not `priced` gives no money. One that is `by_formula` takes its money from an equation model's
    cost or profit, and not from the variables' prices. `counts_off_spec` names the tables of variables whose
    off-spec cost it uses.

    `monthly` says, from its settings, whether a study is run again as data is added. If the settings have a `period`,
    that is then moved on to the new data.

    A study on equations has `quick` settings. With them it is run again, to carry the doubt of fitted parameters
    into its range.
    """

    title: str
    short_title: str
    question: str
    settings: type[Part]
    problems: Callable[[Project, Any, Dataset | None], Iterable[Problem]]
    module: str
    reads: tuple[str, ...]
    controllers: tuple[str, ...]
    shortcuts: dict[str, Any] = field(default_factory=dict)
    relevant: Callable[[Project], Project] = lambda project: project
    priced: bool = True
    by_formula: Callable[[Project], bool] = lambda project: False
    counts_off_spec: tuple[str, ...] = ()
    monthly: Callable[[Any], bool] = lambda settings: False
    quick: dict[str, Any] | None = None

    def run(self, project: Project, settings: Part, data: Dataset | None, progress: Progress) -> "Draft":
        draft: Draft = import_module(self.module).run(project, settings, data, progress)
        return draft
