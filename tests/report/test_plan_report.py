from dataclasses import replace

import numpy as np

import brachyplan
from brachyplan.model.anatomy.points import NamedPoint, PointOrigin
from brachyplan.model.findings import Finding, Kind, Severity
from brachyplan.report.colours.isodoses import GY, Isodoses
from brachyplan.report.pdf import layout, plan_report
from brachyplan.report.pictures.slices import point_cuts
from brachyplan.workflow.analysis.point_doses import doses_at_gy
from brachyplan.workflow.plans.scores import score_imported
from tests.few_points import FEW_POINTS, score_on
from tests.support import pdf_text


def test_slices_pass_through_the_first_points_and_share_those_at_one_height():
    points = [NamedPoint(f"P{z}", (0, 0, z), PointOrigin.USER) for z in (5, 0, 6, 10, 20, 30, 40, 50)]
    assert [cut.through_mm[2] for cut in point_cuts(points)] == [5, 0, 10, 20, 30, 40]


def test_a_cervix_report_has_no_flags_names_its_channels_and_shows_points_and_chosen_levels(
    cervix_folder, monkeypatch, tmp_path
):
    score_on(monkeypatch, FEW_POINTS)
    cervix, figures = brachyplan.open_case(cervix_folder, protocol="cervix-embrace-ii"), []
    monkeypatch.setattr(layout, "picture", lambda figure: figures.append(figure) or layout.text(""))
    flagged = (Finding(Kind.ROLE, "Take the other (--role ctv=CTV (HR)).", severity) for severity in Severity)
    case = replace(cervix.case, choices=(*cervix.case.choices, *flagged))
    (plan,), path = score_imported(case), tmp_path / "plan.pdf"
    levels = Isodoses(((3.5, "#ffffff"),), GY)
    path.write_bytes(plan_report.plan_pdf(replace(cervix, case=case), plan, False, [], None, [], levels))

    text = pdf_text(path)
    assert "Take the other." in text
    assert "--" not in text
    assert "3 applicator channels and 3 reconstructed needles. Channel 1: tandem. Channel 2: right ovoid" in text

    chart, key_slices, through_points = figures
    chart.draw_without_rendering()
    (dvh,) = chart.axes
    assert not dvh.get_legend().get_window_extent().overlaps(dvh.get_window_extent())
    assert "50 % (3.5 Gy)" in [key.get_text() for key in key_slices.legends[0].get_texts()]
    named = {label.get_text(): label.xy for axes in through_points.axes for label in axes.texts if hasattr(label, "xy")}
    assert {name: tuple(at) for name, at in named.items()} == {one.name: one.position_mm[:2] for one in case.points}
    line_mm = np.concatenate(through_points.axes[0].collections[0].allsegs[0])
    height_mm = next(iter(case.point_roles.values())).position_mm[2]
    on_line_mm = np.column_stack([line_mm, np.full(len(line_mm), height_mm)])
    assert np.allclose(doses_at_gy(case, plan.plan, on_line_mm), 3.5, rtol=0.01)
