"""The trade-off curve, and the ways of moving along it."""

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QSlider, QWidget

from brachyplan.gui.controllers.actions import Actions
from brachyplan.gui.session import Session
from brachyplan.gui.style import widgets
from brachyplan.gui.views.choosing.curve_buttons import curve_buttons
from brachyplan.gui.views.choosing.curve_chart import CurveChart
from brachyplan.report.text.needles import needles_text
from brachyplan.report.text.wording import gain_over, gains_text, robustness_text

_STEPS_BETWEEN = 100  # of the slider, from one numbered plan of a Bézier curve to the next


class CurveView(QWidget):
    """The chart with its slider and buttons, a line while a filter is on, and a summary of the selected plan."""

    def __init__(self, session: Session, actions: Actions) -> None:
        super().__init__()
        self._session, self._filters, self._steps = session, actions.filters, 1
        chart = CurveChart(session, self._filters, self)
        self.plot, self.spread, self.position_of, self.names = chart.plot, chart.spread, chart.position_of, chart.names
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setToolTip("Move along the curve (← →)")
        self.slider.setAccessibleName("Plan along the curve")
        self.slider.valueChanged.connect(self._slide)
        self.slider.sliderReleased.connect(self._place_slider)
        self.filtered = widgets.label(kind="warning", wrap=True)
        self._filter_line = QWidget()
        line = widgets.row(self.filtered, widgets.action_button(actions.clear_filter))
        line.setStretch(0, 1)
        widgets.column(self._filter_line, line)
        self._filter_line.hide()
        self.gains = widgets.label(wrap=True)
        self.gains.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.gains.setMinimumHeight(2 * self.fontMetrics().lineSpacing() + 2)

        slider = widgets.row(widgets.label("Sparing", "muted"), self.slider, widgets.label("Coverage", "muted"))
        widgets.column(
            self, (self.plot, 1), self._filter_line, slider, curve_buttons(session, actions), self.gains, spacing=4
        )
        session.plans_changed.connect(self._span_slider)
        session.plan_changed.connect(self._show_selection)
        session.reference_changed.connect(self._show_selection)
        session.between_wanted.connect(self._place_slider)
        for changed in (self._filters.changed, session.plan_changed):
            changed.connect(self._show_filter)

    def _slide(self, value: int) -> None:
        before, number = self._session.plan, value / self._steps
        self._filters.select_near(number)
        if self._filters.outside and not self.slider.isSliderDown():
            if self._session.plan is before and self._session.number and not self._session.wanted:
                self._filters.step(1 if number > self._session.number else -1)  # a key or the wheel crosses a gap
            self._place_slider()

    def _span_slider(self) -> None:
        active = self._session.front
        self._steps = steps = _STEPS_BETWEEN if active and active.curve else 1
        with QSignalBlocker(self.slider):
            self.slider.setRange(steps, steps * (len(active.plans) if active else 1))
            self.slider.setSingleStep(steps)
            self.slider.setPageStep(10 * steps)
        self._show_filter()

    def _show_filter(self) -> None:
        filters = self._filters
        self.slider.setEnabled(bool(filters.numbers))
        widgets.relabel(self.filtered, filters.status, "warning" if filters.numbers else "bad")
        self.filtered.setToolTip(widgets.plain_tip("\n".join(map(str, filters.bounds))))
        self._filter_line.setVisible(bool(filters.bounds))

    def _place_slider(self) -> None:
        if number := self._session.wanted[1] if self._session.wanted else self._session.number:
            with QSignalBlocker(self.slider):
                self.slider.setValue(round(number * self._steps))

    def _show_selection(self) -> None:
        session = self._session
        if (plan := session.plan) is None or (case := session.case) is None:
            self.gains.clear()
            return
        self._place_slider()
        if session.robustness:
            self.gains.setText(robustness_text(case, session.robustness))
        elif session.front and plan in session.imported:
            is_planned = session.is_on_other_needles(session.front.best) or session.other_needles
            is_apart = is_planned and not session.front.implant.is_same_as(plan.plan.implant)
            needles = f" The curve is on {needles_text(session.front.implant)}." if is_apart else ""
            self.gains.setText(gains_text(case, session.front, plan) + needles)
        elif session.reference and session.reference is not plan:
            self.gains.setText(gain_over(case, plan, session.reference, session.reference_title))
        else:
            self.gains.setText("Select another plan to compare it with this one." if session.reference else "")
