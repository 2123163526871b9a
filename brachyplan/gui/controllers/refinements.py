"""The commands that ask for another curve, change one plan, or test it; with their dialogs."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, QPoint, Qt
from PySide6.QtWidgets import QMenu, QWidget

from brachyplan.gui.controllers.editor import Editor
from brachyplan.gui.controllers.rescoring import Rescoring
from brachyplan.gui.dialogs import prompts
from brachyplan.gui.dialogs.constraints_dialog import ConstraintsDialog
from brachyplan.gui.dialogs.protocol_dialog import ProtocolDialog
from brachyplan.gui.jobs.tasks import RESCORING, Tasks
from brachyplan.gui.jobs.worker import Job
from brachyplan.gui.session import Session
from brachyplan.model.case import Case
from brachyplan.model.implant.positions import needle_of
from brachyplan.report.text.course import earlier_dose_warnings
from brachyplan.report.text.wording import robustness_text
from brachyplan.workflow.analysis.inspection import try_scenarios
from brachyplan.workflow.case.amendments import Amendments
from brachyplan.workflow.case.revision import with_protocol_content
from brachyplan.workflow.files.workspace_files import save_protocol
from brachyplan.workflow.plans.edits import Edits, edited
from brachyplan.workflow.values import Robustness, positions_title

_TESTING = "testing"


class Refinements(QObject):
    """The Refine menu, and the menu of a dwell time."""

    def __init__(
        self,
        window: QWidget,
        session: Session,
        tasks: Tasks,
        editor: Editor,
        rescoring: Rescoring,
        optimise: Callable[[], None],
    ) -> None:
        super().__init__(window)
        self._window, self._session, self._tasks = window, session, tasks
        self._editor, self._rescoring, self._optimise = editor, rescoring, optimise

    def edit_protocol(self) -> None:
        if (workspace := self._session.workspace) is None:
            return

        def apply(content: Amendments, then_optimise: bool) -> None:
            def done() -> None:
                dialog.accept()
                if then_optimise:
                    self._tasks.worker.once_painted(RESCORING, self._optimise)

            self._rescoring.apply(lambda case: with_protocol_content(case, content), done)

        def save(content: Amendments) -> None:
            def write(path: Path) -> None:
                def work(_: Job) -> list[str]:
                    protocol = with_protocol_content(workspace.case, content).protocol
                    save_protocol(protocol, path, overwrite=True)
                    return earlier_dose_warnings(protocol)

                def done(warnings: list[str]) -> None:
                    self._tasks.log(f"Saved {path}.")
                    for warning in warnings:
                        prompts.tell(self._window, warning)

                self._tasks.worker.start(f"protocol {path}", work, done)

            prompts.pick_new_file(dialog, "Save the protocol", Path.home() / "protocol.toml", write)

        dialog = ProtocolDialog(self._window, workspace.case, apply, save)
        dialog.rejected.connect(self._rescoring.cancel)
        dialog.open()

    def edit_constraints(self) -> None:
        if workspace := self._session.workspace:
            plan = self._session.plan.plan if self._session.plan else None
            ConstraintsDialog(self._window, self._session, workspace, plan, self._optimise).open()

    def offer_constraints(self, dwell: int, at: QPoint) -> None:
        """Open the menu that switches off, locks or frees a position of the selected plan, or its needle."""
        session, editor = self._session, self._editor
        if not ((implant := session.needles) and session.plan and session.plan.plan.implant.is_same_as(implant)):
            self._tasks.log("This plan has other positions than a run would. Select another to switch off or lock one.")
            return

        def apply(act: Callable[[Sequence[int]], None], dwells: Sequence[int]) -> None:
            if session.needles and session.needles.is_same_as(implant):
                act(dwells)
            else:  # a run ended while the menu was open
                self._tasks.log("Other needles have come into view, so nothing was changed. Right-click again.")

        constraints, times_s = session.constraints_on(implant), session.plan.plan.dwell_times_s
        menu = QMenu(self._window)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        off, locked_s = set(constraints.off), dict(constraints.locked_s)
        for dwells in dict.fromkeys([(dwell,), tuple(needle_of(implant, dwell))]):
            is_off = all(position in off and not times_s[position] for position in dwells)
            is_locked = all(locked_s.get(position) == round(float(times_s[position]), 1) for position in dwells)
            is_free = not any(position in off or position in locked_s for position in dwells)
            for verb, act, is_so in (
                ("Switch off", editor.switch_off, is_off),
                ("Lock", editor.lock, is_locked),
                ("Free", editor.free, is_free),
            ):
                action = menu.addAction(f"{verb} {positions_title(implant, dwells)}", partial(apply, act, dwells))
                action.setEnabled(not (is_so or editor.is_waiting))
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
            points = ", or a point this dose (point A Dpoint = 100%)" if "point a left" in case.point_roles else ""
            self._ask(
                "Normalise", f"Scale the plan so that an index has this value{points}", example, self._editor.normalise
            )

    def test_robustness(self) -> None:
        session, uncertainty = self._session, self._session.uncertainty
        if (scored := session.plan) is None:
            return

        def work(job: Job, case: Case) -> tuple[Robustness, str]:
            robustness = try_scenarios(case, scored.plan, uncertainty, on_progress=job.progress("Trying scenarios"))
            return robustness, robustness_text(case, robustness)

        def done(ready: tuple[Robustness, str]) -> None:
            session.add_robustness(ready[0])
            self._tasks.log(f"{scored.label}: {ready[1]}")

        self._tasks.start_scoring(_TESTING, work, done)

    def _ask(self, title: str, prompt: str, example: str, run: Callable[[str], None]) -> None:
        def then(text: str) -> None:
            with prompts.showing_errors(self._window):
                run(text)

        prompts.ask_text(self._window, title, prompt, example, then)
