from dataclasses import replace

import pytest

from brachyplan.evaluation.spatial.second_level import second_level
from brachyplan.report.text.conflict import conflict_text


@pytest.mark.with_idle_work
def test_the_figures_are_the_selected_plan_s_or_dots_and_never_another_s(opened):
    session, page = opened.session, opened.page
    shown, table = page.second_level.values["outside_v200_cc"], page.compare.table

    def expected(scored):
        return f"{second_level(session.case, [replace(scored.plan)])[0].outside_v200_cc:.2f}"

    def compared():
        (row,) = (row for row in range(table.rowCount()) if table.item(row, 0).text() == "Outside V200% (cc)")
        return [table.item(row, column).text() for column in (1, 2)]

    page.tabs.setCurrentWidget(page.compare)
    first, last = session.front.plans[0], session.front.plans[-1]
    opened.wait(lambda: page.second_levels.of(first) and page.second_levels.of(last))
    for scored in (first, last):  # the whole front is measured ahead, so these come at once
        session.select(scored)
        assert shown.text() == expected(scored)
    assert compared() == [expected(last), expected(session.reference)]

    session.compare_with(unmeasured := replace(first, plan=replace(first.plan)))
    assert compared() == [expected(last), "…"]
    session.select(unmeasured)
    assert shown.text() == "…"
    opened.wait(lambda: shown.text() != "…")
    assert [shown.text(), *compared()] == 3 * [expected(first)]


def test_the_conflict_shows_only_while_no_plan_of_the_run_meets_the_protocol(opened):
    session, conflict = opened.session, opened.page.side.conflict
    assert not conflict.isVisible()
    hard = replace(session.front, plans=tuple(plan for plan in session.front.plans if not plan.satisfactory))
    session.show_preview(hard)
    assert not conflict.isVisible()
    session.add_front(hard)
    assert conflict.isVisible()
    opened.click(conflict)
    assert opened.answer("OK") == conflict_text(hard.plans)
    session.select(session.fronts[0].best)
    assert not conflict.isVisible()
