"""Opening and saving cases, with the questions that go with them."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, QSettings, Signal
from PySide6.QtWidgets import QWidget

from brachyplan.gui.controllers.rescoring import Rescoring
from brachyplan.gui.dialogs import prompts
from brachyplan.gui.dialogs.review_dialog import ReviewDialog
from brachyplan.gui.jobs.tasks import OPENING, Tasks
from brachyplan.gui.jobs.worker import Job
from brachyplan.gui.session import Session
from brachyplan.model.case import Case
from brachyplan.model.errors import InputError
from brachyplan.model.records import FileChoices
from brachyplan.report.text.wording import patient_name
from brachyplan.workflow.case.case_files import Reading, open_workspace, read_for_review
from brachyplan.workflow.case.demo import default_demo_folder, demo_choices, write_phantom
from brachyplan.workflow.case.review import Choices, review, with_fitting_protocol
from brachyplan.workflow.case.revision import with_case
from brachyplan.workflow.files.workspace_files import is_workspace
from brachyplan.workflow.values import Workspace

_MOST_RECENT = 6


class Documents(QObject):
    """The File menu's commands that open and save, and the list of recent cases."""

    recent_changed = Signal()

    def __init__(
        self,
        window: QWidget,
        session: Session,
        tasks: Tasks,
        rescoring: Rescoring,
        settings: QSettings,
        optimise: Callable[[], None],
    ) -> None:
        super().__init__(window)
        self._window, self._session, self._tasks = window, session, tasks
        self._rescoring, self._settings, self._optimise = rescoring, settings, optimise

    @property
    def recent(self) -> list[Path]:
        stored = self._settings.value("recent", [], list)
        return [Path(name) for name in stored] if isinstance(stored, list) else []

    def open(self, path: Path, choices: Choices | None = None) -> None:
        """Open a workspace as it is, or a DICOM export after its review. Until then the open case stays."""
        choices = choices or Choices()
        worker, stage = self._tasks.worker, f"Reading {path.name}"
        if is_workspace(path):
            read = partial(open_workspace, path, choices)
            take = partial(self._take_workspace, read, path, choices != Choices())
            worker.start(OPENING, lambda _: read(), take, stage)
        else:

            def read_export(_: Job) -> tuple[Reading, Choices]:
                reading = read_for_review(path, choices.files)
                fitted = with_fitting_protocol(reading.records, choices)
                with suppress(InputError):  # which the dialog will tell
                    review(reading.records, fitted)  # its doses and volumes are kept, so the dialog opens at once
                return reading, fitted

            worker.start(OPENING, read_export, lambda found: self._review_export(path, *found), stage)

    def restore(self, copy: Path, then: Callable[[], None]) -> None:
        """Open the copy that a crashed window left, as unsaved work without a file of its own."""
        read = partial(open_workspace, copy, Choices())
        take = partial(self._take_workspace, read, None, True, then=then)
        self._tasks.worker.start(OPENING, lambda _: read(), take, "Restoring")

    def open_demo(self, folder: Path | None = None, choices: Choices | None = None) -> None:
        """Open and optimise a phantom, without a review. It is made first, unless `folder` holds one."""

        def work(_: Job) -> Workspace:
            if folder is None:
                write_phantom(default_demo_folder() / "dicom", with_planners=True)
            return open_workspace(folder or default_demo_folder() / "dicom", choices or Choices())

        self._open_phantom(work)

    def open_site_demo(self, site: str) -> None:
        """Open the phantom of a site and optimise it or, if it has no needles, offer to plan them."""

        def work(_: Job) -> Workspace:
            write_phantom(folder := default_demo_folder(site) / "dicom", site=site)
            return open_workspace(folder, demo_choices(site))

        self._open_phantom(work)

    def revisit_choices(self) -> None:
        """Show the open case's review again, and score its plans under what is chosen there."""

        def apply(choices: Choices) -> None:
            def revise(before: Case) -> Case:
                case = review(before.records, choices, before).case()
                return before if (case.choices, case.protocol) == (before.choices, before.protocol) else case

            self._rescoring.apply(revise)

        if case := self._session.case:
            self._review_case(case, apply)

    def save(self, then: Callable[[], None] | None = None, ask_where: bool = False) -> None:
        def save_to(path: Path) -> None:
            def saved() -> None:
                self._remember(path)
                if then:
                    then()

            self._tasks.save(path, saved)

        if self._session.path and not ask_where:
            save_to(self._session.path)
        else:
            prompts.pick_new_file(
                self._window, "Save the workspace", self._session.path or self._session.suggested_path(".h5"), save_to
            )

    def after_saving(self, then: Callable[[], None]) -> None:
        """Call `then` once no work would be lost, or the user has let it go."""
        if self._session.is_unsaved and (case := self._session.case):
            # A job may end during the save, and leave unsaved work again.
            answers = {"Save": lambda: self.save(partial(self.after_saving, then)), "Discard": then}
            whose = patient_name(case.records.patient)
            prompts.ask(self._window, f"The latest work on {whose} is not saved. Save it first?", answers)
        else:
            then()

    def _remember(self, path: Path) -> None:
        paths = dict.fromkeys([path.resolve(), *self.recent])
        self._settings.setValue("recent", [str(recent) for recent in paths][:_MOST_RECENT])
        self.recent_changed.emit()

    def _open_phantom(self, work: Callable[[Job], Workspace]) -> None:
        stage = "Preparing the synthetic patient"
        self._tasks.worker.start(OPENING, work, lambda opened: self._plan(opened.case), stage)

    def _plan(self, case: Case) -> None:
        self._replace(lambda: Workspace(case), None, False, self._optimise)

    def _replace(
        self, make: Callable[[], Workspace], path: Path | None, is_unsaved: bool, then: Callable[[], None] | None = None
    ) -> None:
        """Show another workspace. Unsaved work is asked about, and again if there is more by the time it is ready."""
        ask_again = partial(self._replace, make, path, is_unsaved, then)
        self.after_saving(lambda: self._tasks.show(make, path, is_unsaved, then, ask_again))

    def _take_workspace(
        self,
        read: Callable[[], Workspace],
        path: Path | None,
        is_unsaved: bool,
        workspace: Workspace,
        then: Callable[[], None] | None = None,
    ) -> None:
        """Show a workspace that has been read, once its open questions are answered.

        Saving the open case first may write this very file, so `read` gives it again afterwards.
        """

        def answered(choices: Choices) -> Workspace:
            saved = read()
            return with_case(saved, review(saved.case.records, choices, saved.case).case())

        if path:
            self._remember(path)
        save_first = partial(self._replace, read, path, is_unsaved, then)
        if workspace.case.questions:
            self._review_case(workspace.case, lambda chosen: self._replace(partial(answered, chosen), path, True, then))
        elif self._session.is_unsaved:
            save_first()
        else:
            self._tasks.show(lambda: workspace, path, is_unsaved, then, save_first)

    def _review_export(self, path: Path, reading: Reading, choices: Choices) -> None:
        def read_again(files: FileChoices) -> None:
            self._tasks.worker.start(OPENING, lambda _: read_for_review(path, files), dialog.take)

        def confirmed() -> None:
            self._remember(path)
            self._plan(dialog.review.case())

        try:
            dialog = ReviewDialog(self._window, reading, choices, None, read_again)
        except InputError as error:
            prompts.tell(self._window, str(error))  # of an option on the command line
            return
        dialog.accepted.connect(confirmed)
        dialog.rejected.connect(lambda: self._tasks.worker.abandon(OPENING))
        dialog.open()

    def _review_case(self, case: Case, then: Callable[[Choices], None]) -> None:
        dialog = ReviewDialog(self._window, Reading(case.records), Choices(), case, lambda _: None)
        dialog.accepted.connect(lambda: then(dialog.choices))
        dialog.open()
