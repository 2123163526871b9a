"""The constraints of the next run."""

from collections.abc import Callable

from PySide6.QtWidgets import QCheckBox, QDoubleSpinBox, QFormLayout, QLineEdit, QWidget

from brachyplan.gui.dialogs import prompts
from brachyplan.gui.session import Session
from brachyplan.gui.style import widgets
from brachyplan.model.implant.applicator.channel_names import has_applicator
from brachyplan.model.implant.constraints import Constraints, HotSpotLimit, Uncertainty
from brachyplan.model.implant.implant import Plan
from brachyplan.model.implant.positions import names_of, positions_named
from brachyplan.model.names import counted
from brachyplan.report.text.needles import needles_text
from brachyplan.workflow.plans.locks import check_constraints, times_at_s
from brachyplan.workflow.values import RunSettings, Workspace

_LIMITS = {
    "min_dwell_s": ("Shortest time, if any", " s", 9999),
    "max_dwell_s": ("Longest time", " s", 9999),
    "max_step_s": ("Difference between neighbours", " s", 9999),
    "max_position_share_pct": ("Share of one position", " %", 100),
    "max_needle_share_pct": ("Share of one needle", " %", 100),
}
_ERRORS = {"slip_mm": "Needles ±", "contour_mm": "Contours ±", "source_mm": "Source ±"}


class ConstraintsDialog(widgets.Dialog):
    """Sets the next run's constraints, on the needles in view. A newly locked position takes its time from `plan`."""

    def __init__(
        self, parent: QWidget, session: Session, workspace: Workspace, plan: Plan | None, optimise: Callable[[], None]
    ) -> None:
        super().__init__(
            parent, "Constraints", "Optimise", lambda: self._keep(optimise), "The present curve stays in view"
        )
        self._session, self._workspace, self._plan = session, workspace, plan
        self._implant = implant = session.needles or workspace.case.implant
        constraints = session.constraints_on(implant)
        form = QFormLayout()
        form.addRow(widgets.label("DWELL TIMES OF ONE PULSE" if implant.pulses else "DWELL TIMES", "heading"))
        self.limits: dict[str, QDoubleSpinBox] = {}
        for name, (title, unit, most) in _LIMITS.items():
            self.limits[name] = field = QDoubleSpinBox(
                maximum=most, decimals=1, suffix=unit, value=getattr(constraints, name)
            )
            field.setSpecialValueText("No limit")
            form.addRow(title, field)
        always = f"A run also keeps every time within {RunSettings.max_dwell_ratio:g} times the mean."
        form.addRow("", widgets.label(always, "muted"))
        example = "3 is a needle, 3:5 its fifth position, 3:1-4 its first four"
        if has_applicator(implant):
            example = "A channel's name or number; with :5 its fifth position, with :1-4 its first four"
        self.off = QLineEdit(names_of(implant, constraints.off), placeholderText=example)
        self.locked = QLineEdit(
            names_of(implant, dict(constraints.locked_s)), placeholderText="The same; or right-click a dwell time"
        )
        self.hot_spots = QLineEdit(
            "; ".join(map(str, constraints.hot_spots)), placeholderText="200% < 1cc; outside 150% < 0.5cc"
        )
        self.off.setMinimumWidth(380)
        form.addRow(widgets.label("POSITIONS", "heading"))
        if session.other_needles:
            form.addRow("", widgets.label(f"Of the selected plan's {needles_text(implant)}.", "muted"))
        form.addRow("Switched off", self.off)
        self.locked.setAccessibleName("Locked")
        form.addRow(widgets.label(f"Locked, as in {plan.label[:24]}" if plan else "Locked"), self.locked)
        for positions in () if implant.catheters else (self.off, self.locked):
            positions.setPlaceholderText("Once there are needles")
            positions.setEnabled(False)
        self.free_others = QCheckBox(f"Free the {counted(len(constraints.elsewhere), 'position')} on other needles")
        if constraints.elsewhere:
            form.addRow("", self.free_others)
        form.addRow(widgets.label("HOT SPOTS", "heading"))
        form.addRow("Largest connected region", self.hot_spots)
        form.addRow(widgets.label("SCENARIOS", "heading"))
        self.errors = {name: _error_field(title, getattr(session.uncertainty, name)) for name, title in _ERRORS.items()}
        form.addRow("Errors of up to", widgets.row(*self.errors.values()))
        self.robust = QCheckBox("Optimise over them, for robust plans. That takes longer")
        self.robust.setChecked(constraints.robust is not None)
        form.addRow("", self.robust)
        self.keep = widgets.button("Keep for the next run", "Without starting one", self._keep)
        self.lay_out(form, buttons=(None, self.cancel, self.keep, self.confirm))

    def _keep(self, then: Callable[[], None] = lambda: None) -> None:
        with prompts.showing_errors(self):
            uncertainty = Uncertainty(**{name: field.value() for name, field in self.errors.items()})
            constraints = self._constraints(uncertainty)
            check_constraints(self._workspace.case.with_implant(self._implant), constraints)
            self._session.set_constraints(constraints, uncertainty, self._implant)
            self.accept()
            then()

    def _constraints(self, uncertainty: Uncertainty) -> Constraints:
        implant, before = self._implant, self._session.constraints_on(self._implant)
        before_s = dict(before.locked_s)
        locked = positions_named(implant, self.locked.text())
        new = [dwell for dwell in locked if dwell not in before_s]
        times_s = before_s | dict(times_at_s(self._workspace, self._plan, new, implant) if new and self._plan else ())
        return Constraints(
            **{name: field.value() for name, field in self.limits.items()},
            off=tuple(positions_named(implant, self.off.text())),
            locked_s=tuple((dwell, times_s[dwell]) for dwell in locked),
            hot_spots=tuple(HotSpotLimit.parse(text) for text in self.hot_spots.text().split(";") if text.strip()),
            robust=uncertainty if self.robust.isChecked() else None,
            elsewhere=() if self.free_others.isChecked() else before.elsewhere,
        )


def _error_field(title: str, error_mm: float) -> QDoubleSpinBox:
    field = QDoubleSpinBox(maximum=20, decimals=1, singleStep=0.5, prefix=title, suffix=" mm", value=error_mm)
    return widgets.named(field, f"Error: {title}")
