"""Everything that a menu, a button or a key can do, and when it can."""

from functools import partial

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QWidget

from brachyplan.gui.controllers.editor import REPAIRING, Editor
from brachyplan.gui.controllers.filters import Filters
from brachyplan.gui.controllers.limits import Limits
from brachyplan.gui.controllers.list_edits import ListEdits
from brachyplan.gui.controllers.needles import Needles
from brachyplan.gui.jobs.tasks import ADDING, OPENING, RESCORING, SAVING, SEARCHING, Tasks
from brachyplan.gui.session import Session
from brachyplan.report.text.concerns import Remedy
from brachyplan.workflow.plans.picked_plans import named_numbers
from brachyplan.workflow.values import FIVE_PLANS

_FIVE_TIPS = (
    "A step further towards sparing",
    "The sparing end of the plans that a physician would weigh",
    "Midway between Sparing and Coverage",
    "The coverage end of the plans that a physician would weigh",
    "A step further towards coverage",
)


class Actions(QObject):
    """One `QAction` for each command. Those that need no dialog are connected here, and the others by the window."""

    about_to_run = Signal()  # any of them

    def __init__(
        self, session: Session, tasks: Tasks, editor: Editor, limits: Limits, needles: Needles, parent: QWidget
    ) -> None:
        super().__init__(parent)
        self._needles = needles
        self.filters, self.list_edits = (
            Filters(session, tasks),
            ListEdits(parent, session, tasks, editor, limits, needles),
        )
        self._session, self._worker, self._editor, self._limits = session, tasks.worker, editor, limits
        self.open_folder = self._add("Open &folder…", "Ctrl+O", "A folder that the planning system exported")
        self.open_file = self._add("&Open zip or workspace…", "Ctrl+Shift+O", "A zip of DICOM files, or a saved .h5")
        self.demo = self._add("Try the &demo", "", "Plan a synthetic patient")
        self.cervix_demo = self._add("Try a cervi&x", "", "Plan a synthetic patient with a tandem, ovoids and needles")
        self.pre_plan_demo = self._add("Try a pre-p&lan", "", "Plan the needles of a synthetic patient, from contours")
        self.review = self._add("Source, aim and &roles…", "Ctrl+I", "See or change what was chosen on import")
        self.save = self._add("&Save workspace", "Ctrl+S", "Keep the case and its plans in one file")
        self.save_as = self._add("Save workspace &as…", "Ctrl+Shift+S", "Keep the case and its plans in another file")
        self.export = self._add("&Export plan…", "Ctrl+E", "Write the selected optimised plan as DICOM")
        self.export.setIconText("Export…")
        self.report = self._add("Re&port as PDF…", "Ctrl+Shift+E", "The selected plan on paper, to check and sign")
        self.commission = self._add("&Commission this installation…", "", "Check the dose against published tables")
        self.quit = self._add("&Quit", "Ctrl+Q", "Close BrachyPlan")
        self.optimise = self._add("&Optimise", "F5", "Start a new run on the selected plan's needles")
        self.plan_needles = self._add("Plan &needles…", "Ctrl+N", "Choose a new implant, more needles, or fewer")
        self.plan_needles.setIconText("Plan needles…")
        self.go_on = self._add("&Continue", "Shift+F5", "Search further from the active run; the result is a new run")
        self.stop = self._add("&Stop", "Esc", "End the run, and keep the best plans so far")
        self.previous = self._add("More sparing", "Left", "The next plan to the left")
        self.next = self._add("More coverage", "Right", "The next plan to the right")
        self.five_plans = [self._add(name, str(key + 1), _FIVE_TIPS[key]) for key, name in enumerate(FIVE_PLANS)]
        self.balanced = self._add("Most balanced", "M", "The plan whose worst margin is largest")
        self.within_limits = self._add("Best within organ limits", "L", "The best coverage with all organ limits met")
        self.bookmark = self._add("&Bookmark…", "Ctrl+B", "Name the selected plan, to find it again")
        self.bookmark.setIconText("★ Bookmark…")
        self.filter = self._add("&Filter…", "Ctrl+F", "Narrow the curve to the plans within bounds on any figure")
        self.filter.setIconText("Filter…")
        self.clear_filter = self._add("C&lear filter", "Ctrl+Shift+F", "Choose among all plans again")
        self.rename = self._add("Rename…", "F2", "The run, bookmark or edited plan that is marked under Plans")
        self.delete = self._add("Delete", "Del", "The run, bookmark or edited plan that is marked under Plans")
        for action in (self.rename, self.delete):  # elsewhere, these keys are the tables' and the template's
            action.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
        self.add_plan = self._add("&Add RT Plan…", "Ctrl+P", "Another plan of this implant, to compare with")
        self.run_planner = self._add(
            "Run a penalty &planner…",
            "Ctrl+R",
            "An IPSA-style or HIPO-style plan from parameters; opens on the selected plan's",
        )
        self.protocol = self._add("Pro&tocol…", "Ctrl+T", "Add, change or drop criteria, and derive structures")
        self.course = self._add("Cours&e…", "", "The external beam, and the fractions that were given")
        self.course.setIconText("Change the course…")
        self.constraints = self._add(
            "&Constraints…", "Ctrl+L", "Dwell limits, locks, hot spots and robustness of the next run"
        )
        self.protocol.setIconText("Protocol…")
        self.constraints.setIconText("Constraints…")
        self.fine_tune = self._add(
            "&Fine-tune", "T", "Drag a dwell time, with Shift its needle, or an isodose line. The original plan stays"
        )
        self.fine_tune.setCheckable(True)
        self.scale = self._add("&Scale…", "", "The selected plan, or one of its needles")
        self.normalise = self._add("&Normalise…", "", "Scale the selected plan to an index")
        self.repair = self._add("&Repair", "R", "Re-optimise the rest around the edits, staying close to the plan")
        self.undo = self._add(
            "&Undo", "Ctrl+Z", "Take back the last edit, deletion, or change of a limit, a point or needles"
        )
        self.redo = self._add("Re&do", "Ctrl+Shift+Z", "Make that change again")
        self.test = self._add(
            "Test ro&bustness", "B", "Score the selected plan with slipped needles and shifted contours"
        )
        self.test.setIconText("Robustness")
        self.alternatives = self._add("&Alternatives", "A", "Other plans with this LCI and LSI, and another dose")
        self.reset_views = self._add("&Reset views", "Ctrl+0", "Undo zooming, panning and contrast")
        self.warnings = self._add("&Warnings…", "Ctrl+Shift+W", "What to look into, and the way out of each")
        self.run_settings = self._add("Run se&ttings", "Ctrl+F5", "The method, slack and time limit of the next run")
        self.run_settings.setCheckable(True)
        self.next_pane = self._add("Go to the next pan&e", "F6", "Plans, slices, tabs, curve, criteria")
        self.manual = self._add("&Manual", "F1", "It needs no network")
        self.guide = self._add("Mouse and &keys", "", "How the window is worked")
        self.about = self._add("&About BrachyPlan", "", "Version, device and licences")
        self.remedies = {
            Remedy.REVIEW: self.review,
            Remedy.PROTOCOL: self.protocol,
            Remedy.COURSE: self.course,
            Remedy.OPTIMISE: self.optimise,
            Remedy.OPEN: self.open_folder,
            Remedy.COMMISSION: self.commission,
        }

        self.stop.triggered.connect(tasks.stop)
        self.fine_tune.triggered.connect(session.set_editing)
        session.editing_changed.connect(lambda: self.fine_tune.setChecked(session.is_editing))
        self.repair.triggered.connect(editor.repair)
        self.undo.triggered.connect(lambda: self._history(-1).move(-1))
        self.redo.triggered.connect(lambda: self._history(1).move(1))
        naming = self.export, self.report, self.bookmark, self.constraints, self.scale, self.normalise
        for action in (*naming, self.fine_tune, self.test, self.alternatives):
            action.triggered.connect(lambda: session.pin(session.plan))
        self.previous.triggered.connect(partial(self.filters.step, -1))
        self.next.triggered.connect(partial(self.filters.step, 1))
        self.clear_filter.triggered.connect(self.filters.clear)
        self.rename.triggered.connect(self.list_edits.rename)
        self.delete.triggered.connect(self.list_edits.delete)
        for index, action in enumerate((*self.five_plans, self.balanced, self.within_limits)):
            action.triggered.connect(partial(self._jump, index))
        for changed in (
            session.plan_changed,
            tasks.worker.busy_changed,
            editor.changed,
            limits.changed,
            needles.changed,
            self.filters.changed,
            self.list_edits.changed,
        ):
            changed.connect(self._enable)
        session.case_changed.connect(self._name_organ_bounds)
        self._enable()

    def _name_organ_bounds(self) -> None:
        bounds = "aims" if self._session.case and self._session.case.protocol.has_hard_limits else "limits"
        self.within_limits.setText(f"Best within organ {bounds}")
        self.within_limits.setToolTip(f"The best coverage with all organ {bounds} met (L)")

    def _add(self, text: str, keys: str, tip: str) -> QAction:
        action = QAction(text, self)
        action.setShortcut(QKeySequence(keys))
        action.setToolTip(f"{tip} ({keys})" if keys else tip)
        action.triggered.connect(self.about_to_run)
        return action

    def _history(self, steps: int) -> Editor | Limits | Needles | ListEdits:
        """Whose step Undo or Redo takes: of those that have one, the one whose turn it is."""
        if self.list_edits.comes_first(steps):
            return self.list_edits
        if self._needles.can_move(steps) and not self._editor.can_move(steps):
            return self._needles
        goes_first = self._limits.comes_first(steps) or not self._editor.can_move(steps)
        return self._limits if goes_first and self._limits.can_move(steps) else self._editor

    def _jump(self, index: int) -> None:
        if (front := self._session.front) and (number := named_numbers(front, self.filters.numbers)[index]):
            self._session.select_number(number)

    def _enable(self) -> None:
        session, front = self._session, self._session.front
        is_steady = session.case is not None and not self._worker.is_busy(OPENING, ADDING, RESCORING)
        is_idle = is_steady and (session.is_evolving or not self._worker.is_busy(SEARCHING))
        has_needles = session.case is not None and bool(session.case.implant.catheters)
        has_plan = session.plan is not None
        is_final = not self._worker.is_busy(REPAIRING)  # a repair or a paste is about to change the times
        can_edit = is_idle and has_plan and is_final

        def can_move(steps: int) -> bool:
            history = self._history(steps)
            return (can_edit if history is self._editor else is_steady) and history.can_move(steps)

        entry, passing = self.list_edits.entry, self.filters.numbers
        title = f" {entry.title.replace('&', '&&')}" if entry else ""
        self.rename.setText(f"&Rename{title}…")
        self.delete.setText(f"&Delete{title}")
        conditions = (
            ((self.rename, self.delete), entry is not None and not self.list_edits.is_waiting),
            ((self.filter,), front is not None),
            ((self.clear_filter,), session.case is not None),  # it also closes an empty tab
            ((self.plan_needles, self.review, self.protocol, self.course, self.constraints), is_idle),
            ((self.optimise,), is_idle and has_plan),
            ((self.add_plan,), has_needles and not self._worker.is_busy(OPENING, ADDING)),
            ((self.run_planner,), has_plan and not self._worker.is_busy(OPENING, ADDING)),
            ((self.go_on,), is_idle and front is not None),
            ((self.stop,), self._worker.is_busy(SEARCHING)),
            ((self.save, self.save_as), session.case is not None and not self._worker.is_busy(SAVING)),
            ((self.reset_views, self.warnings, self.run_settings, self.next_pane), session.case is not None),
            ((self.export,), session.can_export and is_final),
            ((self.bookmark,), session.can_export and session.number is not None),
            ((self.fine_tune, self.scale, self.normalise, self.test, self.alternatives), can_edit),
            ((self.repair,), can_edit and session.plan is not None and bool(session.plan.plan.edits)),
            ((self.undo,), can_move(-1)),
            ((self.redo,), can_move(1)),
            ((self.report,), has_plan and session.preview is None and is_final),
            ((self.previous, self.next, self.balanced, *self.five_plans), bool(passing)),
            ((self.within_limits,), front is not None and any(front.plans[one - 1].lsi_pct > 0 for one in passing)),
        )
        for actions, is_enabled in conditions:
            for action in actions:
                action.setEnabled(is_enabled)
