"""The last look at a plan before it is written, and where its files went."""

from collections.abc import Sequence
from pathlib import Path

from PySide6.QtWidgets import QCheckBox, QLineEdit, QPlainTextEdit, QWidget

from brachyplan.evaluation.outcome import Outcome
from brachyplan.evaluation.score import ScoredPlan
from brachyplan.gui.dialogs import prompts
from brachyplan.gui.dialogs.send_row import SENDING, SendRow
from brachyplan.gui.dialogs.warning_list import LastWarnings, Remedies
from brachyplan.gui.jobs.tasks import EXPORTING, Tasks
from brachyplan.gui.style import theme, widgets
from brachyplan.gui.style.screen_fit import Page
from brachyplan.model.case import NOT_A_MEDICAL_DEVICE
from brachyplan.report.text import wording
from brachyplan.report.text.aim import aim_gy_text
from brachyplan.report.text.needles import needles_text
from brachyplan.report.text.verdict import verdict_of, verdict_text
from brachyplan.report.text.wording import remarks
from brachyplan.workflow.files.export import existing_files
from brachyplan.workflow.files.read_back import READ_BACK
from brachyplan.workflow.plans.filters import Bound
from brachyplan.workflow.plans.picked_plans import Picked
from brachyplan.workflow.values import Workspace


class ExportDialog(widgets.Dialog):
    """Describes one plan, writes it and may send it. It keeps to that plan, whatever is selected meanwhile."""

    def __init__(
        self,
        parent: QWidget,
        tasks: Tasks,
        workspace: Workspace,
        picked: Picked,
        plan: ScoredPlan,
        broken_constraints: Sequence[str],
        folder: Path,
        sending: SendRow,
        remedies: Remedies,
        *,
        title: str,
        missed_bounds: Sequence[Bound],
    ) -> None:
        """`title` names the plan as the header does, and `missed_bounds` are the filter's that it lies outside."""
        super().__init__(parent, "Export as DICOM", "Export", self._export)
        self.setMinimumWidth(660)
        self._tasks, self._workspace, self._picked, self.sending = tasks, workspace, picked, sending
        self.files: list[Path] = []
        case = workspace.case

        missed = [_missed_text(outcome) for outcome in plan.outcomes if not outcome.met]
        verdict = verdict_of(case, plan)
        lines = [f"{verdict.value} {verdict_text(case, plan)}.", *missed]
        self.verdict = widgets.label("\n".join(lines), theme.VERDICT_KINDS[verdict], wrap=True)
        figures = f"{wording.standing(case, plan)} at an aim of {aim_gy_text(case.aim_gy)} a fraction."
        figures = f"{case.protocol.name}: {figures}"
        outside = f"⚠ It lies outside the filter, which asks for {' and '.join(map(str, missed_bounds))}."
        self.outside = widgets.label(outside if missed_bounds else "", "warning", wrap=True)
        self.figures = widgets.label(f"{figures}\n{wording.delivery_text(plan.plan)}", wrap=True)
        implant = plan.plan.implant
        needles = f"A pre-plan on {needles_text(implant)}. Reconstruct the needles once they are in, and plan again."
        self.needles = widgets.label(needles, "proposed", wrap=True)
        if not implant.proposed_catheters:
            self.needles.hide()
        self.warnings = LastWarnings(remedies, workspace, broken_constraints)
        earlier = [record for record in workspace.exports if record.is_of(picked.plan)]
        assumed = "\n".join(remarks(case))
        self.assumptions = QPlainTextEdit(wording.without_flags(assumed), readOnly=True, tabChangesFocus=True)
        self.assumptions.setAccessibleName("What was assumed")
        self.assumptions.setFixedHeight(5 * self.fontMetrics().lineSpacing() + 12)
        self.folder = widgets.named(QLineEdit(str(folder)), "Folder")
        self.with_dose = QCheckBox("Include the RT Dose")
        self.with_dose.setChecked(True)
        self.result_text = widgets.label(
            f"The plan is written as UNAPPROVED. {NOT_A_MEDICAL_DEVICE}", "muted", wrap=True
        )
        self._browse = widgets.button("Browse…", "", self._pick_folder)
        self._reveal = widgets.button("Show folder", "", self._show_folder)
        self._reveal.hide()
        self.assumptions.setMinimumWidth(640)
        title = f"{title}   ·   {wording.patient_name(case.records.patient)}"
        widgets.column(summary := QWidget(), self.figures, self.verdict, self.outside, spacing=9).addStretch()
        self.outside.setVisible(bool(missed_bounds))
        layout = self.lay_out(
            widgets.label(title, "strong"),
            self.needles,
            self.warnings,
            Page("The plan's figures", summary, 640),
            *(
                widgets.label(f"Exported before: {wording.export_text(last)}", "muted", wrap=True)
                for last in earlier[-1:]
            ),
            widgets.label("ASSUMED", "heading"),
            self.assumptions,
            widgets.row(widgets.label("Folder"), self.folder, self._browse, self.with_dose),
            sending,
            self.result_text,
            buttons=(None, self._reveal, self.cancel, self.confirm),
            spacing=9,
        )
        layout.setSizeConstraint(layout.SizeConstraint.SetMinimumSize)
        self.confirm.setFocus()
        tasks.worker.busy_changed.connect(self._enable)
        sending.wanted.toggled.connect(self._enable)
        self.folder.textChanged.connect(self._enable)

    def reject(self) -> None:
        if not self._tasks.worker.is_busy(EXPORTING, SENDING):
            super().reject()

    def _enable(self) -> None:
        is_writing, is_wanted = self._tasks.worker.is_busy(EXPORTING, SENDING), self.sending.wanted.isChecked()
        for widget in (self.folder, self._browse, self.with_dose):
            widget.setEnabled(not (is_writing or self.files))
        self.warnings.setEnabled(not is_writing)
        self.confirm.setEnabled(not is_writing and bool(self.folder.text().strip()))
        self.confirm.setText("Send" if self.files else "Export and send" if is_wanted else "Export")
        self.confirm.setVisible(is_wanted or not self.files)
        self.cancel.setEnabled(not is_writing)
        self.sending.setEnabled(not is_writing)

    def _pick_folder(self) -> None:
        prompts.pick_folder(self, "Export to", lambda folder: self.folder.setText(str(folder)))

    def _export(self) -> None:
        folder = Path(self.folder.text().strip()).expanduser().absolute()
        peer = None
        if self.sending.wanted.isChecked() and (peer := self.sending.peer()) is None:
            return

        def written(files: list[Path]) -> None:
            self._show_written(files)
            if peer:
                self.sending.send(files, peer)

        def write(overwrite: bool) -> None:
            self._tasks.export(self._workspace, self._picked, folder, self.with_dose.isChecked(), overwrite, written)

        if self.files:
            written(self.files)
        elif existing := existing_files([self._picked], folder):
            names = ", ".join(path.name for path in existing)
            prompts.ask(self, f"{folder} already holds {names}. Replace?", {"Replace": lambda: write(True)})
        else:
            write(False)

    def _show_written(self, files: list[Path]) -> None:
        self.files = files
        folder = files[-1].parent
        names = dict.fromkeys(file.relative_to(folder).parts[0] for file in files)
        widgets.relabel(self.result_text, f"✓ Wrote {', '.join(names)} to\n{folder}\n{READ_BACK}", "good")
        self._reveal.show()
        self.cancel.setText("Close")
        self.cancel.setDefault(True)

    def _show_folder(self) -> None:
        prompts.reveal(self.files[-1].parent)


def _missed_text(outcome: Outcome) -> str:
    value, aim = wording.value_text(outcome), wording.aim_text(outcome)
    limit = f", and the limit {text}" if (text := wording.hard_limit_text(outcome.criterion)) else ""
    title = "Not met" if outcome.is_within_limit else "Beyond its limit"
    return f"{title}: {outcome.structure} {outcome.criterion.index} is {value}; the aim is {aim}{limit}."
