from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

import brachyplan
from brachyplan.model.errors import InputError
from brachyplan.report.colours.isodoses import DEFAULT_ISODOSES, GY, PERCENT, Isodoses, read_isodoses
from brachyplan.report.colours.srgb import luminance, oklab, rgb
from brachyplan.report.colours.structures import structure_colours
from tests.support import contrast


def test_colours_have_their_published_coordinates():
    assert oklab([(255, 255, 255), (255, 0, 0)]) == pytest.approx(
        np.array([[1, 0, 0], [0.628, 0.225, 0.126]]), abs=1e-3
    )
    assert luminance(rgb("#808080")) == pytest.approx(0.2159, abs=1e-4)


def test_levels_are_read_in_any_order_and_only_those_in_gy_stay_when_the_aim_changes():
    rows = [("12 gy", "#FF8800"), ("", "anything"), (" 7,5", "#ffffff")]
    in_gy = read_isodoses(rows, GY)
    assert in_gy.colours_by_pct(15) == {50: "#ffffff", 80: "#ff8800"}
    assert list(in_gy.colours_by_pct(6)) == [125, 200]
    assert list(read_isodoses([("90 %", "#ffffff")], PERCENT).colours_by_pct(6)) == [90]


@pytest.mark.parametrize(
    ("dose", "colour", "cause"),
    [
        ("nan", "#ffffff", '"nan" is not a dose'),
        ("15 Gy", "#ffffff", "not a dose in %"),
        ("-50", "#ffffff", "from 10 to 1000"),
        ("100.0", "#ffffff", "given twice"),
        ("90", "reddish", "not a colour"),
        ("90", "#101010", "too dark"),
    ],
)
def test_a_bad_row_is_named(dose, colour, cause):
    with pytest.raises(InputError, match=f"Row 2: .*{cause}"):
        read_isodoses([("100", "#00ff00"), (dose, colour)], PERCENT)


def test_structures_show_on_dark_and_on_paper_and_keep_clear_of_any_isodose_colours(cervix_folder):
    case, random = brachyplan.open_case(cervix_folder, protocol="cervix-embrace-ii").case, np.random.default_rng(0)
    usual = structure_colours(case, DEFAULT_ISODOSES)
    stolen = [list(usual.values())[:8], *random.integers(60, 256, (20, 8, 3)).tolist()]
    choices = [Isodoses(tuple((50 + row, f"#{bytes(one).hex()}") for row, one in enumerate(own))) for own in stolen]
    for isodoses in (DEFAULT_ISODOSES, *choices):
        colours = structure_colours(case, isodoses)
        lines, drawn = oklab(list(map(rgb, isodoses.colours))), oklab(list(colours.values()))
        assert np.linalg.norm(drawn[:, None] - lines, axis=2).min() > 0.1  # five times what can just be noticed
        assert len(set(colours.values())) == len(case.structures)
        assert all(contrast(one, rgb(ground)) >= 3 for one in colours.values() for ground in ("#ffffff", "#14171d"))
    with_role = oklab([usual[structure.number] for structure in case.roles.values()])
    assert min(np.linalg.norm(one - other) for one, other in combinations(with_role, 2)) > 0.09


def test_a_colour_that_is_free_and_legible_is_all_but_kept(phantom):
    (role, structure), purple = next(iter(phantom.roles.items())), (170, 70, 230)
    case = replace(
        phantom, records=replace(phantom.records, structures=()), roles={role: replace(structure, colour_rgb=purple)}
    )
    assert structure_colours(case, DEFAULT_ISODOSES)[structure.number] == pytest.approx(purple, abs=8)
