"""The open project. Every edit is a command on one undo stack; views only listen to `changed`."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack

from core.data.dataset import Dataset
from core.errors import InputError
from core.project.base import KeyPath
from core.project.description import Project
from core.results.blocks import Block
from core.results.result import Result
from core.storage.workspace import Workspace
from core.studies.registry import with_checked_studies


class Document(QObject):
    changed = Signal()
    replaced = Signal()
    refused = Signal(str)
    understood = Signal(str)
    study_failed = Signal(str, str)

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.undo_stack = QUndoStack(self)
        self.path: Path | None = None
        # Results stay here when their study is removed, so that undoing the removal brings them back.
        self._state = Workspace()
        self._unsaved_results = False

    @property
    def project(self) -> Project:
        return self._state.project

    @property
    def data(self) -> Dataset | None:
        return self._state.data

    @property
    def workspace(self) -> Workspace:
        studies = self.project.studies
        results = {name: self._state.results[name] for name in studies if name in self._state.results}
        earlier = {name: runs for name, runs in self._state.earlier.items() if name in studies}
        return replace(self._state, results=results, earlier=earlier)

    @property
    def used_study_names(self) -> set[str]:
        return {*self.project.studies, *self._state.results}

    @property
    def modified(self) -> bool:
        return self._unsaved_results or not self.undo_stack.isClean()

    def load(self, workspace: Workspace, path: Path | None, modified: bool = False) -> None:
        self._state, self.path, self._unsaved_results = workspace, path, modified
        self.undo_stack.clear()
        self.replaced.emit()
        self.changed.emit()

    def mark_saved(self, path: Path, saved: Workspace) -> None:
        """A study may have finished while the file was being written; its result is then still unsaved."""
        self.path = path
        self._unsaved_results = any(saved.results.get(name) is not r for name, r in self.workspace.results.items())
        self.undo_stack.setClean()
        self.changed.emit()

    def edit(self, label: str, change: Callable[[Project], Project] | dict[KeyPath, Any], **others: Any) -> bool:
        """Apply an edit as one undo step, or say why it was refused. `others` may set `data` and `logo`."""
        try:
            project = with_checked_studies(change(self.project) if callable(change) else self.project.edited(change))
        except InputError as error:
            self.refused.emit(str(error))
            return False
        if others or project.model_dump_json() != self.project.model_dump_json():
            before = {name: getattr(self._state, name) for name in ("project", *others)}
            self.undo_stack.push(_Edit(label, self._set, before, {"project": project, **others}))
        return True

    def _set(self, values: dict[str, Any]) -> None:
        self._state = replace(self._state, **values)
        self.changed.emit()

    def keep_result(self, study: str, result: Result) -> None:
        self._state, self._unsaved_results = self._state.with_result(study, result), True
        self.changed.emit()

    def keep_what_ifs(self, study: str, blocks: Sequence[Block]) -> None:
        self.keep_result(study, self._state.results[study].model_copy(update={"what_ifs": blocks}))

    def share_results(self, study: str, new_name: str) -> None:
        """Before a study is renamed: its runs then go with it, and come back on undo."""
        if study in self._state.results:
            results = {**self._state.results, new_name: self._state.results[study]}
            earlier = {**self._state.earlier, new_name: self._state.earlier.get(study, ())}
            self._state = replace(self._state, results=results, earlier=earlier)


class _Edit(QUndoCommand):
    def __init__(self, label: str, apply: Callable[[dict[str, Any]], None], before: Any, after: Any) -> None:
        super().__init__(label.replace("&", "&&"))
        self._apply, self._before, self._after = apply, before, after

    def redo(self) -> None:
        self._apply(self._after)

    def undo(self) -> None:
        self._apply(self._before)
