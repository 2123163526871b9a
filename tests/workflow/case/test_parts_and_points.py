import json
import math

import numpy as np
import pydicom
import pytest

import brachyplan
from brachyplan.dicom.write.records import add_roi, contour
from brachyplan.dose.tg43 import point_doses_gy
from brachyplan.model.anatomy.points import PointOrigin
from brachyplan.model.errors import InputError
from brachyplan.model.implant.applicator.channel_names import channel_names
from brachyplan.model.implant.parts import Part
from brachyplan.model.implant.positions import names_of, positions_named
from brachyplan.report.text import wording
from brachyplan.report.text.points import beside_source_note
from brachyplan.workflow.case.point_changes import point_change
from brachyplan.workflow.case.review import Choices
from brachyplan.workflow.case.revision import with_point
from brachyplan.workflow.plans.figures import figure_named
from tests.support import channels, copy_folder, dciodvfy_errors, editing, pdf_text

PROTOCOL = "cervix-embrace-ii"
POINT_B = {"Point B": (50.0, 4.0, 21.5)}


@pytest.fixture(scope="module")
def bare_folder(cervix_folder, tmp_path_factory):
    """The cervix demo with numbers for names, without point A, and with POINT contours: one new, and one double."""
    folder = copy_folder(cervix_folder, tmp_path_factory.mktemp("bare") / "case")
    with editing(folder / "RP.dcm") as plan:
        for channel in channels(plan):
            channel.SourceApplicatorID = str(channel.ChannelNumber)
        kept = [one for one in plan.DoseReferenceSequence if not one.DoseReferenceDescription.startswith("Point A")]
        plan.DoseReferenceSequence = kept
        double = next(one for one in kept if "DoseReferencePointCoordinates" in one).DoseReferencePointCoordinates
    with editing(folder / "RS.dcm") as drawn:
        for number, name, position_mm in ((90, "Marker", (1, -30, 2)), (91, "Double", double)):
            point = contour(np.array([position_mm], float), "POINT")
            add_roi(drawn, plan.FrameOfReferenceUID, number, name, (0, 0, 0), "MARKER", [point])
    return folder


@pytest.fixture(scope="module")
def bare(bare_folder):
    return brachyplan.open_case(bare_folder, protocol=PROTOCOL)


def parts_of(implant):
    return [catheter.part for catheter in implant.catheters]


def origins(case):
    return {point.name: point.origin for point in case.points}


def test_a_channel_with_a_number_for_a_name_goes_by_its_part_and_side(bare):
    implant = bare.case.implant
    names = channel_names(implant)
    assert (names[0], sorted(names[1:3]), names[3:]) == ("tandem", ["left ovoid", "right ovoid"], ["4", "5", "6"])
    left, right = (implant.positions_mm[positions_named(implant, f"{side} Ovoid")] for side in ("left", "right"))
    assert left[:, 0].min() > right[:, 0].max()  # x rises to the patient's left
    typed = positions_named(implant, f"tandem:1-2 4, {names[1]}:3")
    assert typed == positions_named(implant, "1:1-2 4 2:3")
    assert names_of(implant, typed) == f"tandem:1-2, {names[1]}:3, 4"
    with pytest.raises(InputError, match=r"'third ovoid' does not name one channel.*1 \(tandem\)"):
        positions_named(implant, "third ovoid")


def test_a_correction_reaches_the_fronts_and_added_plans_and_is_stored(cervix, cervix_folder, tmp_path):
    corrected = brachyplan.amend(cervix, parts={"left ovoid": "needle"})
    parts = parts_of(corrected.case.implant)
    assert parts.count(Part.OVOID) == 1
    assert corrected.front.is_outdated
    with editing(cervix_folder / "RP.dcm", save_as=tmp_path / "other.dcm") as plan:
        channels(plan)[0].ChannelTotalTime = 50
    brachyplan.save(brachyplan.add_plan(corrected, tmp_path / "other.dcm"), tmp_path / "case.h5")
    again = brachyplan.open_case(tmp_path / "case.h5")
    assert [parts_of(imported.plan.implant) for imported in again.case.records.plans] == [parts, parts]
    best = again.front.plans[0]
    share_pct = 100 * best.plan.dwell_times_s[positions_named(best.plan.implant, "right ovoid")].sum()
    shares_pct = [outcome.value for outcome in best.outcomes if outcome.criterion.is_of_part]
    assert shares_pct[0] == pytest.approx(share_pct / best.plan.total_time_s)


def test_a_constructed_point_a_follows_a_correction(bare):
    as_ring = brachyplan.amend(bare, parts={2: "ring", 3: "ring"}).case
    before, after = (case.point_roles["point a left"] for case in (bare.case, as_ring))
    assert before.origin is after.origin is PointOrigin.CONSTRUCTED
    assert math.dist(before.position_mm, after.position_mm) > 2
    needles = brachyplan.amend(bare, parts=dict.fromkeys("123", "needle"))
    assert PointOrigin.CONSTRUCTED not in origins(needles.case).values()
    assert any("no tandem, ovoid, ring or cylinder is found" in warning for warning in needles.warnings)


def test_point_contours_are_points_and_none_is_doubled(bare):
    assert origins(bare.case)["Marker"] is PointOrigin.CONTOUR
    assert "Double" not in origins(bare.case)
    assert not bare.case.records.unread
    assert "Marker" not in [structure.name for structure in bare.case.structures]


def test_own_points_stay_until_they_are_removed(bare, tmp_path):
    brachyplan.save(brachyplan.amend(bare, points=POINT_B), tmp_path / "case.h5")
    case = brachyplan.open_case(tmp_path / "case.h5", aim_gy=6).case
    assert origins(case) == origins(bare.case) | {"Point B": PointOrigin.USER}
    assert with_point(case, "point b", None).points == bare.case.points
    in_use = brachyplan.amend(bare, points=POINT_B, criteria=["Point B Dpoint < 40%"]).case
    with pytest.raises(InputError, match="No point is found for the point B"):
        with_point(in_use, "Point B", None)
    change, protocol = point_change(in_use, "point b", None)
    without = change.apply(in_use, protocol)
    assert (without.points, without.criteria) == (bare.case.points, bare.case.criteria)
    again = change.reversed.apply(without, in_use.protocol)
    assert (again.point_roles, again.criteria) == (in_use.point_roles, in_use.criteria)


@pytest.mark.parametrize(
    ("name", "position_mm", "words"),
    [
        ("marker", (0, 0, 0), "cannot be moved or removed"),
        (" ", (0, 0, 0), "cannot be a point's name"),
        ("RV point", (0, 0, 0), "More than one point could be the recto-vaginal point. Take another name"),
        ("Point B", None, "vaginal point left. Give that role another point"),
    ],
)
def test_a_change_of_a_point_that_cannot_be_made_is_refused_at_once(bare, name, position_mm, words):
    case = with_point(bare.case, "Point B", POINT_B["Point B"], Choices(roles={"vaginal point left": "Point B"}))
    with pytest.raises(InputError, match=words):
        point_change(case, name, position_mm)


@pytest.mark.filterwarnings("ignore:.*of the TRAK in the ovoids")  # the standard loading has half of it there
def test_an_export_reads_back_with_the_same_parts_points_and_roles(bare, tmp_path):
    chosen = {"vaginal point left": "Point B", "recto-vaginal point": ""}
    workspace = brachyplan.amend(bare, parts={4: "cylinder"}, points=POINT_B, roles=chosen, aim_gy=6.5)
    case = workspace.case
    for folder in (tmp_path / "first", tmp_path / "second"):
        brachyplan.export(workspace, folder, plan=workspace.case.records.plans[0].plan.label, dose=False)
        (path,) = folder.glob("RP*.dcm")
        assert dciodvfy_errors(path) == []
        workspace = brachyplan.open_case(folder, protocol=PROTOCOL)
        read = workspace.case
        assert (read.points, read.point_roles, read.aim_gy) == (case.points, case.point_roles, 6.5)
        assert parts_of(read.implant) == parts_of(case.implant)
        stated = read.records.plans[0].dose_points
        expected_gy = point_doses_gy(case.source, case.records.plans[0].plan, np.array([p.position_mm for p in stated]))
        assert [point.dose_gy for point in stated] == pytest.approx(expected_gy, rel=2e-3)
        assert len(stated) == len(case.points)
    names = [reference.DoseReferenceDescription for reference in pydicom.dcmread(path).DoseReferenceSequence]
    assert "Point A left [constructed]" in names


def test_the_cervix_demos_plan_is_valid(cervix_folder):
    assert dciodvfy_errors(cervix_folder / "RP.dcm") == []


def test_the_commands_show_parts_and_the_dose_at_every_point(run, bare, bare_folder, tmp_path):
    flags = bare_folder, "--protocol", PROTOCOL, "--part", "4=cylinder", "--point", "Point B=50,4,21.5"
    parts = json.loads(run("info", *flags, "--json").out)["parts"]
    assert parts[3] == {"channel": 4, "name": "cylinder", "part": "cylinder", "chosen": True}
    (dose_gy,) = point_doses_gy(bare.case.source, bare.case.records.plans[0].plan, np.array([POINT_B["Point B"]]))
    (line,) = (line for line in run("evaluate", *flags).out.splitlines() if line.startswith("Point B"))
    assert f"{dose_gy:.2f}" in line
    assert "user" in line
    assert run("report", *flags, "--out", tmp_path / "plan.pdf").code == 0
    assert all(words in pdf_text(tmp_path / "plan.pdf") for words in (f"{dose_gy:.3f}", "Channel 1: tandem"))


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"parts": {9: "ring"}}, "'9' does not name one channel"),
        ({"parts": {1: "spoon"}}, "'spoon' is no part"),
        ({"parts": {1: "ring", "tandem": "ovoid"}}, "two things"),
        ({"points": {"B": (1, 2)}}, "needs x, y and z"),
        ({"points": {"B": (1, 2, math.nan)}}, "needs x, y and z"),
        ({"points": {"marker": (1, 2, 3)}}, "Marker is a point of the structure set"),
        ({"points": {"B": None}}, "no point 'B' of your own"),
    ],
)
def test_a_wrong_part_or_point_is_refused(bare, choice, message):
    with pytest.raises(InputError, match=message):
        brachyplan.amend(bare, **choice)


def test_a_point_beside_a_loaded_position_is_said_to_be(cervix):
    case, best = cervix.case, cervix.front.best.plan
    point = case.point_roles["point a left"]
    nearest_mm = min(math.dist(point.position_mm, at_mm) for at_mm in best.implant.positions_mm[best.dwell_times_s > 0])
    note = beside_source_note(best, case.points)
    assert f"Point A left is {nearest_mm:.1f} mm from needle" in note
    assert "Recto-vaginal" not in note
    assert not beside_source_note(case.records.plans[0].plan, case.points)  # whose needles are empty
    assert figure_named(case, "point A left", "Gy") == figure_named(case, "point a left Dpoint", "Gy")


def test_findings_name_roles_and_formulas_in_words(cervix_folder):
    derived = ["rim=base(around(ctv_hr, 5)) - Bladder"]
    case = brachyplan.open_case(cervix_folder, protocol=PROTOCOL, derive=derived).case
    assert "CTV_HR has the role of that name." in case.remarks
    remarks = wording.remarks(case)
    assert [text for text in remarks if "Sigmoid" in text] == [
        "These have the roles of their names: CTV_HR, GTV_res, CTV_IR, Bladder, Rectum, Sigmoid, Bowel, Point A left, "
        "Point A right, Recto-vaginal point."
    ]
    assert any(
        text.startswith("Rim: (the upper third of (the 5 mm around the CTV_HR)) without the bladder")
        for text in remarks
    )
    assert not [text for text in remarks if "ctv_hr" in text or "point a " in text]
