"""The commands that ask for another curve, change one plan, or test it; with their dialogs."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, QPoint, Qt
from PySide6.QtWidgets import QMenu, QWidget

from brachyplan.gui import dialogs
from brachyplan.gui.editor import Editor
from brachyplan.gui.protocol_dialog import ProtocolDialog
from brachyplan.gui.session import Session
from brachyplan.gui.tasks import Tasks
from brachyplan.gui.wishes_dialog import WishesDialog
from brachyplan.gui.worker import Job
from brachyplan.model.errors import InputError
from brachyplan.model.positions import names_of, needle_of
from brachyplan.planning.robustness import Robustness, robustness_of
from brachyplan.report.wording import robustness_text
from brachyplan.workflow.amending import Amendments
from brachyplan.workflow.editing import Edits, edited
from brachyplan.workflow.revising import with_case, with_protocol_content
from brachyplan.workflow.saving import save_protocol
from brachyplan.workflow.wishing import times_at_s

TESTING = "testing"


class Refining(QObject):
    def __init__(
        self, window: QWidget, session: Session, tasks: Tasks, editor: Editor, optimise: Callable[[], None]
    ) -> None:
        super().__init__(window)
        self._window, self._session, self._tasks = window, session, tasks
        self._editor, self._optimise = editor, optimise
        session.case_changed.connect(lambda: tasks.worker.abandon(TESTING))

    def edit_protocol(self) -> None:
        session = self._session
        if (workspace := session.workspace) is None:
            return

        def apply(content: Amendments, then_optimise: bool) -> None:
            def done() -> None:
                with suppress(RuntimeError):  # it was closed meanwhile
                    dialog.accept()
                if then_optimise:
                    self._optimise()

            self._tasks.show(
                lambda: with_case(workspace, with_protocol_content(workspace.case, content)), session.path, True, done
            )

        def save(content: Amendments) -> None:
            def write(path: Path) -> None:
                self._tasks.worker.start(
                    f"protocol {path}",
                    lambda _: save_protocol(
                        with_protocol_content(workspace.case, content).protocol, path, overwrite=True
                    ),
                    lambda _: self._tasks.log(f"Saved {path}."),
                )

            dialogs.pick_new_file(dialog, "Save the protocol", Path.home() / "protocol.toml", write)

        dialog = ProtocolDialog(self._window, workspace.case, apply, save)
        dialog.open()

    def edit_wishes(self) -> None:
        if (workspace := self._session.workspace) and (scored := self._session.plan):
            WishesDialog(self._window, self._session, workspace, scored.plan, self._optimise).open()

    def offer_wishes(self, dwell: int, at: QPoint) -> None:
        """For a position of the selected plan."""
        session = self._session
        if not (
            session.workspace and session.plan and session.plan.plan.implant.is_same_as(session.workspace.case.implant)
        ):
            return
        implant, wishes, menu = session.workspace.case.implant, session.wishes, QMenu(self._window)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        for kind, dwells in (("position", [dwell]), ("needle", needle_of(implant, dwell))):
            off = tuple(one for one in wishes.off if one not in dwells)
            locked_s = tuple(pair for pair in wishes.locked_s if pair[0] not in dwells)
            freed, name = replace(wishes, off=off, locked_s=locked_s), f"{kind} {names_of(implant, dwells)}"
            choices = {
                f"Switch off {name}": replace(freed, off=(*off, *dwells)),
                f"Lock {name}": replace(
                    freed, locked_s=locked_s + times_at_s(session.workspace, session.plan.plan, dwells)
                ),
                f"Free {name}": freed,
            }
            for text, wished in choices.items():
                menu.addAction(text, partial(session.wish, wished)).setEnabled(wished != wishes)
            menu.addSeparator()
        menu.popup(at)

    def scale(self) -> None:
        def run(text: str) -> None:
            factors = [text if "=" in text else f"all={text}"]
            self._editor.change(lambda case, draft: edited(case, draft, Edits(factors=factors)))

        self._ask("Scale", "A factor for the whole plan, or for a needle as in 3=1.1", "1.0", run)

    def normalise(self) -> None:
        if case := self._session.case:
            example = f"{case.role_of(case.main_target)} D90% = 100%"
            self._ask("Normalise", "Scale the plan so that an index has this value", example, self._editor.normalise)

    def test_robustness(self) -> None:
        session = self._session
        if (case := session.case) is None or (scored := session.plan) is None:
            return

        def work(job: Job) -> Robustness:
            on_progress = job.progress(self._tasks.progressed.emit, "Trying scenarios")
            return robustness_of(case, [scored.plan], session.uncertainty, on_progress=on_progress)[0]

        def done(found: Robustness) -> None:
            session.add_robustness(found)
            self._tasks.log(f"{scored.label}: {robustness_text(found)}")

        self._tasks.worker.start(TESTING, work, done)

    def _ask(self, title: str, prompt: str, example: str, run: Callable[[str], None]) -> None:
        def then(text: str) -> None:
            try:
                run(text)
            except InputError as error:
                dialogs.show_error(self._window, error)

        dialogs.ask_text(self._window, title, prompt, example, then)
