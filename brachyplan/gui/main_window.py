"""The window: its pages and menus, and what they are connected to."""

from functools import partial
from pathlib import Path

from platformdirs import user_config_path
from PySide6.QtCore import QByteArray, QSettings, QSize
from PySide6.QtGui import QAction, QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QApplication, QMainWindow, QMenu, QStackedWidget, QWidget

from brachyplan.gui.controllers.actions import Actions
from brachyplan.gui.controllers.added_plans import AddedPlans
from brachyplan.gui.controllers.autosave import Autosave
from brachyplan.gui.controllers.course import CourseEditor
from brachyplan.gui.controllers.documents import Documents
from brachyplan.gui.controllers.editor import Editor
from brachyplan.gui.controllers.help_menu import HelpMenu
from brachyplan.gui.controllers.isodose_levels import IsodoseLevels
from brachyplan.gui.controllers.limits import Limits
from brachyplan.gui.controllers.needles import Needles
from brachyplan.gui.controllers.outputs import Outputs
from brachyplan.gui.controllers.refinements import Refinements
from brachyplan.gui.controllers.rescoring import Rescoring
from brachyplan.gui.controllers.theme_menu import ThemeMenu
from brachyplan.gui.dialogs import prompts
from brachyplan.gui.jobs.tasks import Tasks
from brachyplan.gui.session import Session
from brachyplan.gui.style.keyboard import Keyboard
from brachyplan.gui.style.screen_fit import fit_to_screen, room_for
from brachyplan.gui.views.start_page import StartPage
from brachyplan.gui.views.status_bar import StatusBar
from brachyplan.gui.views.tables.commands import TableCommands
from brachyplan.gui.views.workstation import Workstation
from brachyplan.report.text.wording import patient_name
from brachyplan.workflow.case.demo import CERVIX, PRE_PLAN
from brachyplan.workflow.plans.search import continuing

_FIRST_SIZE = QSize(1800, 1040)
_SHOWING = "showing the case"  # filling the views and painting them each get a turn of the event loop


class MainWindow(QMainWindow):
    """Makes the session, the controllers and the views, and connects them."""

    def __init__(self, device: str = "auto") -> None:
        super().__init__()
        path = user_config_path("brachyplan", appauthor=False) / "window.ini"
        self._settings = QSettings(str(path), QSettings.Format.IniFormat)
        self._may_close = False
        self.session = Session(self)
        self.theme_menu = ThemeMenu(self, self._settings)
        self.isodose_levels = IsodoseLevels(self, self.session, self._settings)
        self.tasks = Tasks(self.session, device, self)
        self.editor = Editor(self.session, self.tasks, self)
        rescoring = Rescoring(self.session, self.tasks, self.editor)
        self.limits = Limits(self.session, self.tasks, self.editor, rescoring, lambda: self.workstation.side.settings())
        self.needles = Needles(self, self.session, self.tasks, lambda: self.workstation.side.settings())
        self.commands = Actions(self.session, self.tasks, self.editor, self.limits, self.needles, self)
        self.refinements = Refinements(self, self.session, self.tasks, self.editor, rescoring, self._optimise)
        self.course = CourseEditor(self, self.session, self.tasks, rescoring, self._optimise)
        self.documents = Documents(self, self.session, self.tasks, rescoring, self._settings, self._optimise)
        self.outputs = Outputs(self, self.session, self.tasks, self._settings, self.commands)
        self.added_plans = AddedPlans(self, self.session, self.tasks)
        self.autosave = Autosave(self, self.session, self.documents)
        self.help = HelpMenu(self)
        self.start_page = StartPage(self.commands, self.documents.open)
        self.workstation: Workstation = Workstation(self.session, self.tasks, self.commands, self.limits, self.needles)
        self.tables = TableCommands(self, self.session, self.tasks, self.editor, self.commands, self.workstation)
        self._pages = QStackedWidget()
        self._pages.addWidget(self.start_page)
        self._pages.addWidget(self.workstation)
        self.setCentralWidget(self._pages)
        self.status = StatusBar(self.session, self.tasks)
        self.setStatusBar(self.status)
        self.setAcceptDrops(True)
        self.keyboard = Keyboard(self, self.workstation.panes())
        self._add_menus()
        self._connect()
        self._show_title()
        self._list_recent()
        self._restore_layout()
        self._rehearse()
        self.tasks.prepare()

    def show_at_start(self) -> None:
        """Show the window as it was left. At its first start on a small screen, it takes all the room there is."""
        if not self._settings.contains("geometry") and room_for(self).width() < _FIRST_SIZE.width():
            self.showMaximized()
        else:
            self.show()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        urls = event.mimeData().urls()
        event.setAccepted(len(urls) == 1 and urls[0].isLocalFile())

    def dropEvent(self, event: QDropEvent) -> None:
        self.documents.open(Path(event.mimeData().urls()[0].toLocalFile()))

    def closeEvent(self, event: QCloseEvent) -> None:
        if (self.session.is_unsaved or self.session.preview) and not self._may_close:
            event.ignore()
            leave = partial(self.documents.after_saving, self.close_without_asking)
            if self.session.preview:
                prompts.ask(self, "A run is still going. Close, and lose its plans?", {"Close": leave})
            else:
                leave()
            return
        self._settings.setValue("geometry", self.saveGeometry())
        if self.session.case:
            self.workstation.give_room_back()
            for name, splitter in self.workstation.splitters.items():
                self._settings.setValue(name, splitter.saveState())
        self._settings.sync()
        self.hide()
        self.editor.shut_down()
        self.limits.forget()
        self.workstation.hot_spots.resting.stop()
        self.tasks.shut_down()
        self.workstation.second_levels.resting.stop()  # only now: a dropped run changes the selection
        self.autosave.shut_down()
        self.workstation.views.shut_down()

    def close_without_asking(self) -> None:
        self._may_close = True
        self.close()

    def _restore_layout(self) -> None:
        self.resize(_FIRST_SIZE)
        if isinstance(geometry := self._settings.value("geometry"), QByteArray):
            self.restoreGeometry(geometry)
        fit_to_screen(self)
        for name, splitter in self.workstation.splitters.items():
            if isinstance(state := self._settings.value(name), QByteArray):
                splitter.restoreState(state)

    def _rehearse(self) -> None:
        """Style, lay out and paint the workstation once unseen, so that the first case does not wait for it."""
        self._pages.setCurrentWidget(self.workstation)
        self.grab()
        self._pages.setCurrentWidget(self.start_page)

    def _add_menus(self) -> None:
        act = self.commands
        self._recent_menu, pictures = QMenu("Open re&cent", self), QMenu("Save p&icture of", self)
        for name, view in self.workstation.pictures().items():
            pictures.addAction(f"{name}…", partial(self._save_picture, name, view))
        pictures.setEnabled(False)
        self.session.case_changed.connect(partial(pictures.setEnabled, True))
        menus: dict[str, list[list[QAction]]] = {
            "&File": [
                [act.open_folder, act.open_file, self._recent_menu.menuAction()],
                [act.demo, act.cervix_demo, act.pre_plan_demo],
                [act.review, act.warnings, act.save, act.save_as],
                [act.export, act.report, self.tables.save_curves, pictures.menuAction()],
                [act.quit],
            ],
            "&Plan": [
                [act.optimise, act.go_on, act.plan_needles, act.stop, act.run_settings],
                [act.previous, act.next],
                [*act.five_plans, act.balanced, act.within_limits],
                [act.filter, act.clear_filter],
                [act.bookmark, act.rename, act.delete],
            ],
            "&Refine": [
                [act.protocol, act.course, act.constraints],
                [act.fine_tune, act.scale, act.normalise, act.repair],
                [act.undo, act.redo],
                [act.test, act.alternatives],
            ],
            "&Compare": [[act.add_plan, act.run_planner]],
            "&View": [
                self.tables.in_view,
                *self.workstation.views.tools.menu_groups,
                [self.isodose_levels, self.theme_menu.menuAction()],
                [act.next_pane, self._tabs_menu().menuAction(), act.reset_views],
            ],
            "&Help": [[act.manual, act.guide], [act.commission, act.about]],
        }
        for title, groups in menus.items():
            menu = self.menuBar().addMenu(title)
            menu.setToolTipsVisible(True)
            for group in groups:
                menu.addActions(group)
                menu.addSeparator()

    def _tabs_menu(self) -> QMenu:
        menu, tabs = QMenu("Ta&b", self), self.workstation.tabs
        for index, page in enumerate(filter(None, map(tabs.widget, range(tabs.count())))):
            menu.addAction(tabs.tabText(index), f"Ctrl+{index + 1}", partial(tabs.setCurrentWidget, page))
        self.session.case_changed.connect(lambda: menu.actions()[-1].setEnabled(tabs.isTabVisible(tabs.count() - 1)))
        menu.setEnabled(False)
        self.session.opened.connect(partial(menu.setEnabled, True))
        return menu

    def _connect(self) -> None:
        act, documents, session = self.commands, self.documents, self.session
        for action, slot in {
            act.open_folder: lambda: prompts.pick_folder(self, "Open a DICOM export", documents.open),
            act.open_file: lambda: prompts.pick_file(self, "Open a case", "Cases (*.zip *.h5)", documents.open),
            act.demo: lambda: documents.open_demo(),
            act.cervix_demo: lambda: documents.open_site_demo(CERVIX),
            act.pre_plan_demo: lambda: documents.open_site_demo(PRE_PLAN),
            act.review: documents.revisit_choices,
            act.save: lambda: documents.save(),
            act.save_as: lambda: documents.save(ask_where=True),
            act.export: self.outputs.export,
            act.report: self.outputs.report,
            act.commission: self.outputs.commission,
            act.add_plan: self.added_plans.add_plan,
            act.run_planner: self.added_plans.run_planner,
            act.protocol: self.refinements.edit_protocol,
            act.course: self.course.edit,
            act.constraints: self.refinements.edit_constraints,
            act.scale: self.refinements.scale,
            act.normalise: self.refinements.normalise,
            act.test: self.refinements.test_robustness,
            act.quit: self.close,
            act.optimise: lambda: self._optimise(),
            act.go_on: lambda: self._optimise(from_front=True),
            act.plan_needles: self.needles.ask,
            act.bookmark: self._bookmark,
            act.reset_views: self.workstation.views.reset,
            act.next_pane: self.keyboard.next_pane,
            act.manual: self.help.open_manual,
            act.guide: self.help.show_guide,
            act.about: self.help.show_about,
        }.items():
            action.triggered.connect(slot)
        session.opened.connect(lambda: self.tasks.worker.once_painted(_SHOWING, self._show_case))
        session.saved_changed.connect(self._show_title)
        documents.recent_changed.connect(self._list_recent)
        self.tasks.device_found.connect(self.help.note_device)
        for worker in (self.tasks.worker, self.workstation.views.worker):
            worker.failed.connect(self._show_error)
        for view in self.workstation.views.all_slices:
            view.hovered.connect(self.status.read_out)
            view.pulled.connect(self.editor.drag_isodose)
            view.released.connect(self.editor.release)
        dwells = self.workstation.dwells
        dwells.time_dragged.connect(self.editor.drag_time)
        dwells.needle_dragged.connect(self.editor.drag_needle)
        dwells.released.connect(self.editor.release)
        dwells.menu_wanted.connect(self.refinements.offer_constraints)

    def _optimise(self, from_front: bool = False) -> None:
        if self.session.plan is None:  # a pre-plan needs needles first
            self.needles.ask()
            return
        self.workstation.curve.setFocus()  # in the seconds, the keys that choose a plan would be typed
        with prompts.showing_errors(self):
            settings, workspace = self.workstation.side.settings(), self.session.workspace
            self.tasks.optimise(continuing(workspace, settings) if from_front and workspace else settings)

    def _show_error(self, error: Exception) -> None:
        prompts.show_error(QApplication.activeModalWidget() or self, error)

    def _save_picture(self, name: str, view: QWidget) -> None:
        self.workstation.reveal(view)
        self.outputs.save_picture(name, view)

    def _bookmark(self) -> None:
        session = self.session
        if session.front and session.number and (plan := session.plan):

            def name_it(name: str) -> None:
                session.select(plan)  # a run may have ended meanwhile
                session.bookmark(name)

            prompt = f"A name for {plan.label}. Leave it empty to remove the bookmark."
            prompts.ask_text(
                self, "Bookmark", prompt, session.front.bookmarks.get(session.number, "Candidate"), name_it
            )

    def _list_recent(self) -> None:
        self.start_page.list_recent(paths := self.documents.recent)
        self._recent_menu.clear()
        self._recent_menu.setEnabled(bool(paths))
        for path in paths:
            self._recent_menu.addAction(str(path).replace("&", "&&"), partial(self.documents.open, path))

    def _show_case(self) -> None:
        """Show the workstation. Its charts are slow to paint for the first time, so each follows in its own turn."""
        charts: list[QWidget] = [self.workstation.curve, self.workstation.tabs]

        def paint_next() -> None:
            charts.pop(0).setUpdatesEnabled(True)
            if charts:
                self.tasks.worker.once_painted(_SHOWING, paint_next)

        for chart in charts:
            chart.setUpdatesEnabled(False)
        self._pages.setCurrentWidget(self.workstation)
        self.workstation.curve.slider.setFocus()
        self.tasks.worker.once_painted(_SHOWING, paint_next)

    def _show_title(self) -> None:
        case, path = self.session.case, self.session.path
        parts = [patient_name(case.records.patient) if case else "", path.name if path else "", "BrachyPlan"]
        self.setWindowTitle(("• " if self.session.is_unsaved else "") + " – ".join(filter(None, parts)))
