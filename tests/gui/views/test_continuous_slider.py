"""A BezEA front in the window."""

import numpy as np
import pytest
from PySide6.QtCore import Qt

import brachyplan
from brachyplan.workflow.plans.figures import figure_named
from brachyplan.workflow.plans.filters import Bound


@pytest.fixture
def sliding(planner, curved, tmp_path):
    brachyplan.save(curved, tmp_path / "curved.h5")
    planner.open_workspace(tmp_path / "curved.h5")
    return planner


def test_the_slider_reaches_a_plan_between_two_and_that_one_is_exported(sliding, curved, tmp_path):
    session = sliding.session
    sliding.page.curve.slider.setValue(2037)
    assert (session.number, sliding.page.curve.slider.value()) == (20, 2037)
    sliding.settle()
    assert session.number == 20.37
    assert "Plan 20.37" in sliding.page.header.plan.text()
    assert np.array_equal(session.plan.plan.dwell_times_s, brachyplan.dwell_times(curved, 20.37)[0])

    sliding.export(tmp_path / "out")
    (exported,) = brachyplan.evaluate(brachyplan.open_case(tmp_path / "out"))["plans"]
    assert (exported["lci_pct"], exported["lsi_pct"]) == pytest.approx(
        (session.plan.lci_pct, session.plan.lsi_pct), abs=0.01
    )


def test_a_later_choice_wins_over_one_that_is_still_being_scored(sliding):
    sliding.page.curve.slider.setValue(2037)
    sliding.wait(sliding.window.tasks.worker.is_busy)
    sliding.session.select_number(60)
    sliding.settle()
    assert (sliding.session.number, sliding.page.curve.slider.value()) == (60, 6000)

    filters, least_pct = sliding.commands.filters, sliding.session.front.plans[49].lci_pct
    lci = figure_named(sliding.session.case, "LCI")
    filters.set_bound(lci, True, Bound(lci, True, least_pct, admits_equal=True))
    for value, number in ((4950, 50), (5025, 50.25)):  # a plan between two needs both to pass
        sliding.page.curve.slider.setValue(value)
        sliding.settle()
        assert sliding.session.number == number


def test_a_bookmark_between_two_plans_is_saved_and_found_again(sliding, tmp_path):
    session, listing = sliding.session, sliding.page.side.plans
    session.select_number(20.37)
    sliding.settle()
    session.bookmark("Mine")
    sliding.press(Qt.Key.Key_Right)
    assert session.number == 21
    sliding.commands.save.trigger()
    sliding.settle()
    sliding.open_workspace(tmp_path / "curved.h5")
    sliding.click(listing.viewport(), listing.visualItemRect(listing.item(listing.count() - 1)).center())
    sliding.settle()
    assert session.title == "Plan 20.37: Mine"


def test_the_method_is_chosen_in_the_window_which_shows_smoothness_and_device(opened):
    side = opened.page.side
    side.method.setCurrentText("BezEA")
    side.control_points.setValue(3)
    opened.commands.optimise.trigger()
    opened.settle()
    front = opened.session.front
    assert len(front.curve.control_points) == 3
    assert f"smoothness {front.smoothness:.2f}" in side.plans.item(side.plans.count() - 1).toolTip()
    assert opened.window.status.device.text().strip() == front.device
