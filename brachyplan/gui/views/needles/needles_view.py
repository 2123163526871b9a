"""The Needles tab: the template beside the chart of counts."""

from collections.abc import Iterator
from contextlib import contextmanager

from PySide6.QtCore import Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QCheckBox, QHBoxLayout, QSizePolicy, QWidget

from brachyplan.gui.controllers.actions import Actions
from brachyplan.gui.controllers.needles import Needles
from brachyplan.gui.controllers.slice_tools import SliceTools
from brachyplan.gui.jobs.worker import Worker
from brachyplan.gui.session import Session
from brachyplan.gui.style import widgets
from brachyplan.gui.views.needles.count_chart import CountChart
from brachyplan.gui.views.needles.implant_view import ImplantView
from brachyplan.gui.views.needles.template_view import Spot, TemplateView
from brachyplan.model.errors import InputError
from brachyplan.model.implant.applicator.channel_names import channel_name
from brachyplan.model.implant.implant import Catheter
from brachyplan.model.implant.template import PlacedTemplate
from brachyplan.model.names import capitalised
from brachyplan.report.text.wording import without_flags
from brachyplan.workflow.plans.needle_edits import TemplateMap, template_map, usual_template

_MAPPING = "mapping the template"
_HELP = (
    "Pink: proposed, with the depth in mm. White: reconstructed. "
    "A click adds or removes a needle, and a right click forbids a hole."
)
_IMPORTED = "No template's place is known, so no holes are shown. Click a needle for slices along it."
_ASSUMED = "These holes are assumed, and not those of the implant. A click adds or removes a needle."


class NeedlesView(QWidget):
    """Shows the selected plan's needles. It works out what the holes allow only while it is in view."""

    def __init__(self, session: Session, worker: Worker, actions: Actions, needles: Needles, tools: SliceTools) -> None:
        super().__init__()
        self._session, self._worker, self._needles = session, worker, needles
        self.map: TemplateMap | None = None
        self._help = _HELP
        self._usual: PlacedTemplate | None = None
        self._asked: tuple[object, ...] | None = None  # what the map is for, or the one that is being made
        self.template, self.chart = TemplateView(session), CountChart(session)
        self.implant = ImplantView(session)
        self.implant.hide()
        self.change = QCheckBox("Add or remove")
        self.change.setToolTip("Lay a template over the implant, centred on the target, and change needles by a click")
        self.remark = widgets.label(_HELP, "muted", wrap=True)
        self.remark.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.remark.setFixedHeight(3 * self.fontMetrics().lineSpacing() + 2)
        self.remark.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.chart.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        beside = QWidget()
        planning = widgets.row(widgets.action_button(actions.plan_needles, "primary"), self.change, None)
        widgets.column(beside, planning, (self.chart, 1), self.remark, spacing=3)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(*widgets.UNDER_TAB)
        layout.addWidget(self.template, 1)
        layout.addWidget(self.implant, 1)
        layout.addWidget(beside, 1)
        self.template.toggled.connect(self._toggle)
        self.template.barred.connect(self._bar)
        self.template.pointed.connect(self._describe)
        self.implant.chosen.connect(tools.align)
        self.change.toggled.connect(self._refresh)
        session.opened.connect(lambda: self.change.setChecked(False))
        self.chart.chosen.connect(needles.show)
        session.anatomy_changed.connect(self._forget)
        session.rescored.connect(self._outdate)
        for changed in (session.plan_changed, session.display_changed, session.needle_rules_changed, needles.changed):
            changed.connect(self._refresh)

    def showEvent(self, event: QShowEvent) -> None:
        self._refresh()

    def _forget(self) -> None:
        self._worker.abandon(_MAPPING)
        self.map = self._usual = self._asked = None

    def _outdate(self) -> None:
        """Another protocol may allow other holes. The template's place holds, so the map stays in view meanwhile."""
        self._asked = self._asked and self._asked[:1]

    def _question(self) -> tuple[object, ...] | None:
        """All that a map depends on beside the case. The template's place comes first; None is the usual one."""
        if (implant := self._needles.implant) is None:
            return None
        placed, rules, place = implant.template, self._session.needle_rules, None
        if placed and placed is not self._usual:
            place = placed.template, placed.centre_mm.tolist(), placed.axes.tolist()
        real = [catheter.number for catheter in implant.catheters if not (catheter.hole and placed)]
        return place, real, rules.clearance_mm, rules.avoid

    def _refresh(self) -> None:
        case, implant, rules = self._session.case, self._needles.implant, self._session.needle_rules
        if case is None or implant is None or not self.isVisible():
            return
        placed = implant.template or self._usual

        def work(*_: object) -> TemplateMap:
            return template_map(case, placed or usual_template(case), implant, rules)

        def done(ready: TemplateMap) -> None:
            self.map, self._usual = ready, self._usual if placed else ready.placed
            self._refresh()

        if (question := self._question()) != self._asked:
            if not (question and self._asked and question[0] == self._asked[0]):
                self.map = None
            self._asked = question
            self._worker.start_from(_MAPPING, self._question, work, done, if_outdated=self._ask_again)
        is_imported = bool(implant.used_catheters) and not implant.template
        is_bare = is_imported and not self.change.isChecked()
        self._help = _IMPORTED if is_bare else _ASSUMED if is_imported else _HELP
        self.change.setVisible(is_imported)
        self.template.setVisible(not is_bare)
        self.implant.setVisible(is_bare)
        if is_bare:
            self.implant.show_map(self.map, implant)
            self._describe(None)
        else:
            self.template.show_map(self.map, implant, rules.forbidden)

    def _ask_again(self) -> None:
        self.map = self._asked = None
        self._refresh()

    def _needle_at(self, spot: Spot) -> Catheter | None:
        if not isinstance(spot, str):
            return spot
        needles = implant.catheters if (implant := self._needles.implant) and implant.template else ()
        return next((needle for needle in needles if needle.hole == spot), None)

    def _toggle(self, spot: Spot) -> None:
        with self._remarking():
            if needle := self._needle_at(spot):
                self._needles.remove(needle)
            elif self._worker.is_busy(_MAPPING):
                raise InputError("What the holes allow is being worked out. Click again in a moment.")
            elif self.map and isinstance(spot, str):
                self._needles.add(self.map, spot)

    def _bar(self, hole: str) -> None:
        with self._remarking():
            self._needles.forbid_or_allow(hole)

    @contextmanager
    def _remarking(self) -> Iterator[None]:
        """A click that cannot be followed is answered beside the template, and not in a box."""
        try:
            yield
        except InputError as error:
            widgets.relabel(self.remark, without_flags(str(error)), "warning")

    def _describe(self, spot: Spot | None) -> None:
        widgets.relabel(self.remark, self._text_of(spot) if spot else self._help, "" if spot else "muted")

    def _text_of(self, spot: Spot) -> str:
        needle, implant = self._needle_at(spot), self._needles.implant
        if not isinstance(spot, str):
            name = channel_name(implant, spot, "needle") if implant else f"needle {spot.number}"
            return f"{capitalised(name)}, {'proposed' if spot.hole else 'reconstructed'}. Click to plan without it."
        if needle and implant:
            depth_mm = implant.depth_mm(needle)
            return f"Hole {spot}: proposed needle {needle.number}, {depth_mm:.1f} mm deep. Click to remove it."
        if spot in self._session.needle_rules.forbidden:
            return f"Hole {spot} is forbidden. Right-click to allow it."
        if self.map and (obstacle := self.map.holes.obstacles.get(spot)):
            return f"A needle through hole {spot} {obstacle}."
        return f"Hole {spot} is free. Click to add a needle, or right-click to forbid it."
