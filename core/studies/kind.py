"""What a study must provide."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from core.data.dataset import Dataset
from core.progress import Progress
from core.project.base import Part
from core.project.description import Project
from core.project.problems import Problem
from core.results.result import Result


@dataclass(frozen=True)
class StudyKind:
    """`problems` must be quick: the workbench calls it after every edit. `run` may rely on it passing."""

    title: str
    question: str
    settings: type[Part]
    problems: Callable[[Project, Any, Dataset | None], Iterable[Problem]]
    run: Callable[[Project, Any, Dataset | None, Progress], Result]
