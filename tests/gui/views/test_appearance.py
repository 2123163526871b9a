import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QGuiApplication, QImage

from brachyplan.gui.controllers import outputs
from brachyplan.gui.controllers.isodose_levels import IsodoseLevels
from brachyplan.gui.controllers.theme_menu import ThemeMenu
from brachyplan.gui.dialogs.isodose_dialog import IsodoseDialog
from brachyplan.gui.session import Session
from brachyplan.gui.style import dark, light, theme
from brachyplan.report.colours.isodoses import DEFAULT_ISODOSES, GY
from brachyplan.report.colours.srgb import rgb
from brachyplan.report.pictures.plan import role_colours
from tests.support import contrast

INKS = ("TEXT", "MUTED", "ACCENT", "GOLD", "GOOD", "BAD", "IMPORTED", "POINT", "PROPOSED")


def colours_in(widget):
    image = widget.grab().toImage().convertToFormat(QImage.Format.Format_RGB32)
    return {f"#{pixel & 0xFFFFFF:06x}" for pixel in np.unique(np.frombuffer(image.constBits(), np.uint32)).tolist()}


@pytest.mark.parametrize("colours", [dark, light], ids=["dark", "light"])
def test_every_ink_is_legible_on_every_ground(colours):
    named = {name: colour for name, colour in vars(colours).items() if name.isupper()}
    assert len(set(named.values())) == len(named) == sum(map(str.isupper, vars(dark)))  # a change goes by value
    pairs = [(ink, ground) for ink in INKS for ground in ("PANEL", "WINDOW", "RAISED")]
    faint = [pair for pair in [*pairs, ("TEXT", "SELECTED")] if contrast(*(rgb(named[name]) for name in pair)) < 4.5]
    assert not faint
    assert contrast(rgb(colours.FAINT), rgb(colours.PANEL)) >= 3


def test_the_theme_follows_the_system_until_one_is_chosen_and_leaves_nothing_of_the_other(opened):
    window, page, changed = opened.window, opened.page, QGuiApplication.styleHints().colorSchemeChanged
    parts = page.side, page.curve, page.criteria, page.tabs
    old = {getattr(dark, name) for name in (*INKS, "PANEL", "WINDOW", "RAISED")}
    assert all(colours_in(part) & old for part in parts)
    changed.emit(Qt.ColorScheme.Light)
    assert [colours_in(part) & old for part in parts] == [set()] * len(parts)
    assert light.ACCENT in colours_in(page.curve)

    window.theme_menu.actions()[2].trigger()
    changed.emit(Qt.ColorScheme.Light)
    assert theme.PANEL == dark.PANEL
    assert ThemeMenu(window, window._settings).actions()[2].isChecked()


def test_isodose_levels_reach_the_slices_the_3d_view_the_hand_the_report_and_the_next_start(
    opened, monkeypatch, tmp_path
):
    window, session, views = opened.window, opened.session, opened.page.views
    target, aim_gy = session.case.main_target, session.case.aim_gy
    taken = f"#{bytes(session.display.colour_of(target)).hex()}"
    window.isodose_levels.trigger()
    dialog = opened.dialog(IsodoseDialog)
    dialog.unit.setCurrentIndex(dialog.unit.findData(GY))
    assert float(dialog.doses[0].text()) == aim_gy / 2
    for field, text in zip(dialog.doses, ["9", "ten"] + [""] * 6, strict=True):
        field.setText(text)
    dialog.colours[0].setText(taken)
    opened.click(dialog.confirm)
    assert dialog.problem.text().startswith('Row 2: "ten"')
    assert session.display.levels == DEFAULT_ISODOSES
    dialog.doses[1].clear()
    opened.click(dialog.confirm)
    opened.settle()

    levels, level_pct, axial = session.display.levels, 900 / aim_gy, views.slices[0]
    assert (levels.levels, levels.unit) == (((9, taken),), GY)
    assert views.isodose_choice.currentText() == "9 Gy isodose"
    assert views.scene.isodose == (level_pct, taken)
    on_paper = role_colours(session.case, levels)["prostate"]
    assert rgb(on_paper) == session.display.colour_of(target) != rgb(taken)
    assert {taken, on_paper} <= colours_in(axial)
    along = (QPoint(x, axial.height() // 2).toPointF() for x in range(0, axial.width(), 3))
    assert set(map(axial._isodose_near, along)) == {None, level_pct}

    reported = []
    monkeypatch.setattr(outputs, "write_report", lambda *_, isodoses, **__: reported.append(isodoses))
    opened.commands.report.trigger()
    opened.click(opened.dialog(outputs.ReportDialog).confirm)
    opened.pick_file(tmp_path / "plan.pdf")
    opened.wait(lambda: reported)
    IsodoseLevels(window, later := Session(window), window._settings)
    assert reported == [levels] == [later.display.levels]
