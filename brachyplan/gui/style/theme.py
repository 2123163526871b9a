"""The dark theme."""

import pyqtgraph as pg
from PySide6.QtGui import QColor, QFont, QIcon, QPalette
from PySide6.QtWidgets import QApplication

from brachyplan.report.text.verdict import Verdict
from brachyplan.workflow.installation import resource_path

GROUND = "#0b0d11"
PANEL = "#14171d"
WINDOW = "#1b1f27"
RAISED = "#2a303b"
LINE = "#39414f"
TEXT = "#e2e6ed"
MUTED = "#98a2b3"
ACCENT = "#5aa9f5"
GOLD = "#e6c35c"
GOOD = "#6fd19a"
BAD = "#ff8a80"
IMPORTED = "#ff9f5a"
POINT = "#7df5e6"  # named points
PROPOSED = "#ff8df0"  # needles that nobody has seen in the patient
VERDICT_KINDS = {
    Verdict.MET: "good",
    Verdict.MET_WHERE_CHECKED: "warning",
    Verdict.WITHIN_LIMITS: "warning",
    Verdict.NOT_MET: "bad",
}  # of labels
VERDICT_COLOURS = {Verdict.MET: GOOD, Verdict.WITHIN_LIMITS: GOLD, Verdict.NOT_MET: BAD}  # of rows

_STYLE = f"""
QToolTip {{ background: {RAISED}; color: {TEXT}; border: 1px solid {LINE}; padding: 4px; }}
QLabel[kind="heading"] {{ color: {MUTED}; font-weight: bold; font-size: 8pt; }}
QLabel[kind="muted"] {{ color: {MUTED}; }}
QLabel[kind="strong"] {{ font-weight: bold; font-size: 10pt; }}
QLabel[kind="proposed"] {{ font-weight: bold; font-size: 10pt; color: {PROPOSED}; }}
QLabel[kind="title"] {{ font-weight: bold; font-size: 24pt; }}
QLabel[kind="warning"] {{ color: {GOLD}; }}
QLabel[kind="bad"] {{ color: {BAD}; }}
QLabel[kind="alarm"] {{ background: #7a1f1a; color: white; font-weight: bold; padding: 5px; border-radius: 3px; }}
QLabel[kind="good"] {{ color: {GOOD}; }}
QPushButton, QToolButton {{ background: {RAISED}; border: 1px solid {LINE}; border-radius: 4px; padding: 4px 10px; }}
QToolButton {{ padding: 2px 5px; }}
QPushButton:hover, QToolButton:hover, QPushButton:focus {{ border-color: {ACCENT}; }}
QPushButton[kind="primary"] {{ background: #2b6cb0; border-color: #3d84cc; color: white; font-weight: bold; }}
QToolButton:checked {{ background: #2b6cb0; border-color: #3d84cc; color: white; }}
QPushButton:disabled, QToolButton:disabled {{ background: {WINDOW}; border-color: {RAISED}; color: #5d6675; }}
QAbstractItemView, QPlainTextEdit {{ border: none; }}
QHeaderView::section {{ background: {PANEL}; color: {MUTED}; border: none; border-bottom: 1px solid {LINE};
    padding: 1px 3px; }}
QTabWidget::pane {{ border: none; }}
QTabBar::tab {{ padding: 4px 14px; color: {MUTED}; border-bottom: 2px solid transparent; }}
QTabBar::tab:selected {{ color: {TEXT}; border-bottom-color: {ACCENT}; }}
QCheckBox::indicator:unchecked, QListView::indicator:unchecked {{ width: 11px; height: 11px;
    border: 1px solid {MUTED}; border-radius: 2px; }}
QRadioButton::indicator:unchecked {{ width: 11px; height: 11px; border: 1px solid {MUTED}; border-radius: 6px; }}
QProgressBar {{ background: {RAISED}; border: none; border-radius: 3px; max-height: 6px; }}
QProgressBar::chunk {{ background: {ACCENT}; border-radius: 3px; }}
QDialog {{ border: 1px solid {LINE}; }}
QStatusBar::item {{ border: none; }}
"""


def apply_theme(application: QApplication) -> None:
    application.setStyle("Fusion")
    role = QPalette.ColorRole
    palette = QPalette(QColor(RAISED), QColor(WINDOW))
    colours = {role.Base: PANEL, role.AlternateBase: WINDOW, role.Highlight: "#2b5688", role.PlaceholderText: MUTED}
    for text_role in (role.WindowText, role.Text, role.ButtonText, role.HighlightedText):
        colours[text_role] = TEXT
    for which, colour in colours.items():
        palette.setColor(which, QColor(colour))
    for text_role in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, text_role, QColor("#5d6675"))
    application.setPalette(palette)
    font = QFont(application.font())
    font.setPointSize(9)
    application.setFont(font)
    application.setStyleSheet(_STYLE)
    application.setWindowIcon(QIcon(str(resource_path("icons", "brachyplan.svg"))))
    pg.setConfigOptions(background=PANEL, foreground=MUTED, antialias=True)
