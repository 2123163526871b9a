from dataclasses import replace

import numpy as np
import pytest

import brachyplan
from brachyplan.model.errors import InputError
from brachyplan.model.implant.constraints import Constraints
from brachyplan.model.implant.positions import positions_named
from brachyplan.planning.refine.draft import Draft
from brachyplan.report.text.dwell_table import channel_rows, corner_title, position_title, time_text
from brachyplan.report.text.spreadsheet import tabbed_text
from brachyplan.workflow.plans.typed_times.block import Answer, Doubt, placed_cells
from brachyplan.workflow.plans.typed_times.times import with_typed_times
from tests.support import reference_data


@pytest.fixture
def draft(phantom):
    """Every position has 9 s."""
    plan = phantom.records.plans[0].plan
    return Draft(replace(plan, dwell_times_s=np.full(len(plan.dwell_times_s), 9.0)), Constraints(), 0)


def pasted(draft, text, *answers, at=((0, 0),), limits=None):
    return with_typed_times(draft, placed_cells(draft.plan.implant, text, at, answers), answers, limits)


def assert_only(draft, after, times_s):
    """`times_s` are by the names that `edit --set` takes."""
    expected_s = draft.plan.dwell_times_s.copy()
    for names, time_s in times_s.items():
        expected_s[positions_named(draft.plan.implant, names)] = time_s
    assert after.plan.dwell_times_s == pytest.approx(expected_s, abs=1e-9)


def copied(plan, decimal_sign="."):
    rows = channel_rows(plan.implant)
    header = [corner_title(plan.implant), *map(position_title, range(max(len(dwells) for _, dwells in rows)))]
    lines = [[title, *map(time_text, plan.dwell_times_s[dwells])] for title, dwells in rows]
    return tabbed_text([header, *lines], decimal_sign)


@pytest.mark.parametrize(
    ("text", "answers", "times_s"),
    [
        ("1.5\t2\r\n0\t4,2 s\r\n", (), {"2:2": 1.5, "2:3": 2, "3:2": 0, "3:3": 4.2}),
        ("\ufeff1,5\t2,250\n\n", (), {"2:2": 1.5, "2:3": 2.3}),
        ("\tPos 3\tPos 1\tTotal\t\nneedle 4\t1\t2\t3\t\n\nTotal\t1\t2\t3\n", (), {"4:3": 1, "4:1": 2}),
        ("Channel\tPosition 2\n5\t1\nCatheter 1\t2", (), {"5:2": 1, "1:2": 2}),
        ("\tNeedle 3\tNeedle 1\nPos 1\t1\t2\nPos 2\t3\t4", (), {"3:1": 1, "1:1": 2, "3:2": 3, "1:2": 4}),
        ("Needle 5\t1.5\t2", (), {"5:1": 1.5, "5:2": 2}),
        ("Pos 4\tPos 1\n1\t2", (), {"2:4": 1, "2:1": 2}),
        ("1\t\t2", (Answer.KEEP_EMPTY,), {"2:2": 1, "2:4": 2}),
        ("1\t2\n\t\n", (Answer.ZERO_EMPTY,), {"2:2": 1, "2:3": 2, "3:2-3": 0}),
        ("1\n2", (Answer.ALONG,), {"2:2": 1, "2:3": 2}),
        ("1\n2", (Answer.DOWN,), {"2:2": 1, "3:2": 2}),
        ("1\t2\t3\n5\t5\t5", (Answer.ARE_TIMES,), {"2:2": 1, "2:3": 2, "2:4": 3, "3:2-4": 5}),
    ],
)
def test_a_block_goes_where_its_titles_say_or_else_to_the_selected_cell(draft, text, answers, times_s):
    if answers:
        with pytest.raises(Doubt) as doubt:
            pasted(draft, text, at=[(1, 1)])
        assert answers[0] in doubt.value.answers
    after, _ = pasted(draft, text, *answers, at=[(1, 1)])
    assert_only(draft, after, times_s)
    assert len(after.plan.edits) == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        *((f"1\t{bad}", f"Needle 1, Pos 2: '{bad}' is not a time") for bad in ("x", "-1", "nan", "1e2", "1:30", "1;2")),
        ("1.5\t1,250", "Needle 1, Pos 2: '1,250' could be decimals or thousands"),
        ("1\t4000", "Pos 2: 4000.0 s is over the longest"),
        ("\t".join("1" * 60), "there is no such position"),
        ("1\t1\n" * 60, "The block has 60 rows"),
        ("\tPos 1\nNeedle 99\t1", "'Needle 99' does not name one row"),
        ("\tPos 1\nNeedle 1\t1\n1\t2", "Needle 1 is in the pasted table twice"),
        ("\tPos 1\tmm\nNeedle 1\t1\t2", "'mm' names no position"),
        ("Pos 1\tPos 2", "titles, but no times"),
        (" \n", "holds no times"),
        ("7\t1\t2.5\n7\t2\t3.5\n7\t3\t1.5", "second column counts up"),
        ("Times in s a pulse at 1 U\tPos 1\nNeedle 1\t2", "are in s a pulse"),
        ("Times in s at 1 U\tPos 1\nNeedle 1\t2", "for a source of 1 U"),
    ],
)
def test_what_cannot_be_taken_is_named(draft, text, message):
    with pytest.raises(InputError, match=message):
        pasted(draft, text)


def test_locks_and_the_afterloader_s_limits_hold(draft):
    first, second = channel_rows(draft.plan.implant)[0][1][:2]
    held = replace(draft, constraints=Constraints(min_dwell_s=1, off=(first,), locked_s=((second, 9.0),)))
    with pytest.raises(
        InputError, match=r"(?s)Pos 1: it is switched off.*Pos 2: it is locked at 9.0.*Pos 3: 0.5 s is under.*1 more"
    ):
        pasted(held, "2\t2\t0.5\t30", limits=Constraints(max_dwell_s=20))
    after, said = pasted(held, "0\t9\t1.25")
    assert_only(draft, after, {"1:1": 0, "1:3": 1.3})
    assert "Needle 1, Pos 3 from 1.25 to 1.3" in said

    capped = replace(draft, constraints=Constraints(max_dwell_s=8))
    with pytest.raises(Doubt, match=r"other times too, by up to 1\.0 s"):
        pasted(capped, "2")
    assert pasted(capped, "2", Answer.CHANGE_OTHERS)[0].plan.dwell_times_s.max() == 8


@pytest.mark.parametrize("name", ["oncentra-prostate", "oncentra-gynae", "pdr-plan"])
def test_a_clinical_plan_s_own_table_changes_no_time(name):
    plan = brachyplan.open_case(reference_data("cases", name)).case.records.plans[0].plan
    draft = Draft(plan, Constraints(), 0)
    assert all(pasted(draft, copied(plan, sign), at=[(1, 1)])[0] is draft for sign in ".,")
    if plan.implant.pulses:
        assert copied(plan).startswith("Times in s a pulse")
        with pytest.raises(InputError, match="Give the times of one pulse"):
            pasted(draft, copied(replace(plan, dwell_times_s=20 * plan.dwell_times_s)))


def test_a_table_of_positions_that_lie_elsewhere_is_asked_about(draft):
    first, *others = draft.plan.implant.catheters
    deeper = replace(first, positions_mm=first.positions_mm + 2.5 * first.directions)
    implant = replace(draft.plan.implant, catheters=(deeper, *others))
    text = copied(replace(draft.plan, implant=implant, dwell_times_s=draft.plan.dwell_times_s + 1))
    with pytest.raises(Doubt, match="positions lie elsewhere"):
        pasted(draft, text)
    assert pasted(draft, text, Answer.SAME_CELLS)[0].plan.dwell_times_s == pytest.approx(10)


def test_names_stay_text_and_numbers_stay_numbers():
    text = tabbed_text([["=1+1", " @a", "-b", "+c\td", '"=e"', "-1.5", "+2.0"]], ",")
    assert text == '\'=1+1\t\'@a\t\'-b\t\'+c d\t"""=e"""\t-1,5\t+2,0\n'
