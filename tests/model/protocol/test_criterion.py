from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from brachyplan.model.errors import InputError
from brachyplan.model.protocol.criterion import Use, parse_criterion


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("V100% > 95%", "V100% > 95%"),
        ("d 0,1 CC<=110 %", "D0.1cc < 110%"),
        ("D2cm³ ≤ 9.5 Gy", "D2cc < 9.5Gy"),
        ("D90 > 100%", "D90% > 100%"),
        ("D2cc<65 Gy (EQD2)", "D2cc < 65Gy EQD2"),
        ("V10Gy < 1cc", "V10Gy < 1cc"),
        ("d mean < 4 Gy", "Dmean < 4Gy"),
        ("Dmax < 120%", "D0% < 120%"),
    ],
)
def test_criteria_are_read_as_people_write_them(text, expected):
    assert str(parse_criterion("rectum", Use.REPORTED, text)) == expected


@pytest.mark.parametrize(
    "text",
    [
        "",
        "D2cc",
        "D2cc < 74",
        "D2Gy < 74%",
        "V100% > 95Gy",
        "V100% > 120%",
        "V0% > 5%",
        "Dmean < 2cc",
        "Dmean < 60Gy EQD2",
    ],
)
def test_anything_else_is_refused(text):
    with pytest.raises(InputError):
        parse_criterion("rectum", Use.REPORTED, text)


@pytest.mark.parametrize(
    ("use", "text"),
    [
        (Use.SPARING, "D2cc > 5%"),
        (Use.COVERAGE, "V150% < 50%"),
        (Use.COVERAGE, "D100% > 90%"),
        (Use.COVERAGE, "Dmean > 90%"),
    ],
)
def test_a_criterion_that_cannot_steer_its_objective_is_refused(use, text):
    with pytest.raises(InputError):
        parse_criterion("prostate", use, text)


@given(st.text("DVdv0123456789.,%<>= cGy", max_size=16) | st.text(max_size=16), st.sampled_from(Use))
def test_any_text_gives_a_criterion_or_our_own_error(text, use):
    with suppress(InputError):
        assert parse_criterion("role", use, text).kind in ("D", "V", "mean")
