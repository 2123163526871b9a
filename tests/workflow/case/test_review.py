"""Source, aim and roles: taken from the files where they settle it, and otherwise asked."""

import pytest
from pydicom import Dataset

import brachyplan
from brachyplan.model.errors import InputError, Question
from tests.support import editing, reference_data

SHORT_PROTOCOL = 'name = "Short"\naim_gy = 19\n[roles.prostate]\ncoverage = ["V100% > 90%"]\nsparing = ["D10% < 300%"]'


def name_source(folder, isotope="Ir-192", machine="", half_life=73.83, length_mm=None):
    with editing(folder / "RP.dcm") as plan:
        source = plan.SourceSequence[0]
        del source.SourceDescription
        source.SourceIsotopeName, source.SourceIsotopeHalfLife, source.ActiveSourceLength = (
            isotope,
            half_life,
            length_mm,
        )
        plan.TreatmentMachineSequence[0].TreatmentMachineName = machine


@pytest.mark.parametrize(
    ("stated", "expected"),
    [
        ({"machine": "FLEXITRON 2"}, "ir192-flexisource"),
        ({"isotope": "GammaMed Plus HDR source 0.9 mm"}, "ir192-gammamed-plus-hdr"),
        ({"isotope": "192-Ir-mHDR-v2"}, "ir192-mhdr-v2"),
        ({"machine": "VariSource iX", "length_mm": 5}, "ir192-vs2000"),
        ({"machine": "GammaMedPlus_iX"}, "ir192-gammamed-plus-hdr"),
        ({"isotope": "192-Ir-mHDR-v2r", "machine": "mHDR-v2"}, "ir192-mhdr-v2r"),
        ({"machine": "mHDR-v2 Room 1"}, "ir192-mhdr-v2"),
        ({"isotope": "Iridium-192", "machine": "Flexitron"}, "ir192-flexisource"),
        ({"isotope": "Ir-192 M-19"}, "ir192-m19"),
        ({"isotope": "Co-60 Co0.A86", "half_life": 1925.3}, "co60-bebig-co0a86"),
    ],
)
def test_the_source_is_known_by_its_names(folder, stated, expected):
    name_source(folder, **stated)
    assert brachyplan.open_case(folder).case.source.id == expected


@pytest.mark.parametrize(
    "stated",
    [
        {},
        {"isotope": "", "machine": "UNKNOWN"},
        {"machine": "GammaMed 12i"},
        {"machine": "GammaMed PlusPDR"},
        {"isotope": "192-Ir-mPDR-v2"},
        {"isotope": "VS2000", "machine": "Flexitron"},
        {"machine": "Flexitron", "half_life": 1772},
        {"machine": "VariSource", "length_mm": 10},
    ],
)
def test_a_source_in_doubt_is_asked_for(folder, stated):
    name_source(folder, **stated)
    with pytest.raises(Question, match="--source: ir192-flexisource"):
        brachyplan.open_case(folder)
    assert brachyplan.open_case(folder, source="IR192-mHDR-v2").case.source.id == "ir192-mhdr-v2"


@pytest.mark.parametrize(
    ("stated", "named"),
    [
        ({"isotope": "Co-60", "machine": "Flexitron"}, "Co-60"),
        ({"isotope": "60Co", "half_life": 1925.3}, "Co-60"),
        ({"isotope": "Se-75", "machine": "Flexitron", "half_life": 119.8}, "Se-75"),
        ({"isotope": "Thulium-170"}, "Thulium-170"),
        ({"isotope": "---", "machine": "Flexitron", "half_life": 1925}, "half-life of 1925 days"),
    ],
)
def test_no_model_of_another_isotope_is_offered(folder, stated, named):
    name_source(folder, **stated)
    with pytest.raises(Question, match=named) as refusal:
        brachyplan.open_case(folder)
    assert "ir192" not in str(refusal.value)
    assert any(named in text for text in brachyplan.open_case(folder, source="ir192-mhdr-v2").case.warnings)


def state_aim(folder, prescription_gy=None, setup_gy=None, fractions=1, at_point=False):
    with editing(folder / "RP.dcm") as plan:
        plan.DoseReferenceSequence = [Dataset()]
        reference, group = plan.DoseReferenceSequence[0], plan.FractionGroupSequence[0]
        reference.DoseReferenceStructureType, reference.DoseReferenceType = (
            "COORDINATES" if at_point else "SITE",
            "TARGET",
        )
        reference.TargetPrescriptionDose, group.NumberOfFractionsPlanned = prescription_gy, fractions
        group.ReferencedBrachyApplicationSetupSequence[0].BrachyApplicationSetupDose = setup_gy


@pytest.mark.parametrize(
    ("stated", "expected_gy"),
    [
        ({"prescription_gy": 15}, 15),
        ({"setup_gy": 19}, 19),
        ({"prescription_gy": 27, "fractions": 2}, 13.5),
        ({"prescription_gy": 27, "setup_gy": 13.5, "fractions": 2}, 13.5),
        ({"prescription_gy": 3.9, "at_point": True, "setup_gy": 7}, 7),
        ({}, 13),
    ],
)
def test_the_aim_is_that_of_one_fraction(folder, stated, expected_gy):
    state_aim(folder, **stated)
    case = brachyplan.open_case(folder).case
    assert (case.aim_gy, case.questions) == (expected_gy, ())
    assert bool(case.warnings) == (not stated)


def test_aims_that_disagree_are_asked_about(folder):
    state_aim(folder, prescription_gy=15, setup_gy=10)
    with pytest.raises(Question, match=r"15 Gy.*10 Gy.*--aim-gy"):
        brachyplan.evaluate(brachyplan.open_case(folder))
    assert brachyplan.evaluate(brachyplan.open_case(folder, aim_gy=10))["aim_gy"] == 10


def rename(folder, *names):
    with editing(folder / "RP.dcm") as plan:
        del plan.DoseReferenceSequence
    with editing(folder / "RS.dcm") as structure_set:
        for roi, name in zip(structure_set.StructureSetROISequence, names, strict=False):
            roi.ROIName = name


def test_roles_are_found_in_any_case_and_language(folder):
    rename(folder, " PROSTAAT", "vesicules_seminales", "Blase", "recto", "HARNRÖHRE")
    roles = brachyplan.open_case(folder).case.roles
    assert [structure.number for structure in roles.values()] == [1, 2, 3, 4, 5]


@pytest.mark.parametrize(
    ("names", "message"),
    [(["Gland X"], "No structure is recognised"), (["Prostate", "PTV"], "More than one"), (["PTV", "PTV"], "PTV #2")],
)
def test_a_missing_or_doubtful_target_is_asked_for(folder, names, message):
    rename(folder, *names)
    with pytest.raises(Question, match=message):
        brachyplan.evaluate(brachyplan.open_case(folder))
    assert not brachyplan.open_case(folder, roles={"Prostate": "bladder"}).case.questions


def test_criteria_without_a_large_enough_structure_are_dropped_with_a_warning(phantom_folder):
    result = brachyplan.evaluate(brachyplan.open_case(phantom_folder, roles={"rectum": "Urethra", "vesicles": ""}))
    scored = {(one["role"], one["index"]) for one in result["plans"][0]["indices"]}
    assert not scored & {("rectum", "D2cc"), ("vesicles", "V80%")}
    assert any("D2cc < 74% (Urethra is only" in text for text in result["warnings"])
    assert any("vesicles V80% > 95%" in text for text in result["warnings"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"roles": {"liver": "Rectum"}}, "no role 'liver'"),
        ({"roles": {"prostate": "Nothing"}}, "Prostate, Seminal vesicles"),
        ({"aim_gy": float("nan")}, "cannot be an aim"),
        ({"aim_gy": 1300}, "cannot be an aim"),
        ({"protocol": "cervix"}, "prostate-13gy"),
    ],
)
def test_impossible_choices_are_refused(phantom_folder, options, message):
    with pytest.raises(InputError, match=message):
        brachyplan.open_case(phantom_folder, **options)


def test_an_empty_structure_cannot_take_a_role():
    with pytest.raises(InputError, match="no contours"):
        brachyplan.open_case(reference_data("cases", "oncentra-prostate"), roles={"bladder": "PenileBulb"})


def test_a_workspace_keeps_its_choices_and_is_scored_again_under_new_ones(phantom_folder, planned, workspace_file):
    changed = brachyplan.open_case(workspace_file, aim_gy=6.5)
    before, after = (workspace.front.plans[10].outcomes[-1].value for workspace in (planned, changed))
    assert after == pytest.approx(2 * before, rel=1e-5)

    path = workspace_file.with_name("chosen.h5")
    brachyplan.save(brachyplan.open_case(phantom_folder, source="ir192-vs2000", roles={"bladder": ""}), path)
    case = brachyplan.open_case(path, aim_gy=10).case
    assert (case.source.id, case.aim_gy, "bladder" in case.roles) == ("ir192-vs2000", 10, False)


def test_recorded_roles_do_not_carry_over_to_another_structure_set(folder):
    with editing(folder / "RS.dcm") as structure_set:
        structure_set.SOPInstanceUID += "1"
        rectum, urethra = structure_set.StructureSetROISequence[3:5]
        rectum.ROIName, urethra.ROIName = "Urethra", "Rectum"
    assert brachyplan.open_case(folder).case.roles["rectum"].name == "Rectum"


def test_an_aim_that_came_from_the_protocol_follows_the_protocol(folder, tmp_path):
    state_aim(folder)
    brachyplan.save(brachyplan.open_case(folder), tmp_path / "case.h5")
    (tmp_path / "19.toml").write_text(SHORT_PROTOCOL)
    assert brachyplan.open_case(tmp_path / "case.h5", protocol=tmp_path / "19.toml").case.aim_gy == 19


def test_a_plan_made_under_another_protocol_says_so_when_read_back(phantom_folder, tmp_path):
    (protocol := tmp_path / "own.toml").write_text(SHORT_PROTOCOL)
    workspace = brachyplan.optimize(brachyplan.open_case(phantom_folder, protocol=protocol), evaluations=12)
    brachyplan.export(workspace, tmp_path / "out", dose=False)
    assert any("D10% < 300%" in text for text in brachyplan.open_case(tmp_path / "out").case.warnings)
    assert not any("D10%" in text for text in brachyplan.open_case(tmp_path / "out", protocol=protocol).case.warnings)


def test_a_plan_that_was_made_for_another_structure_casts_doubt_on_the_target(phantom):
    def doubts(case):
        return [warning for warning in case.warnings if "is the target, make it" in warning]

    boost = reference_data("cases", "vitesse-prostate")
    (doubt,) = doubts(brachyplan.open_case(boost).case)
    assert "40 % of Prostate, and 70 % of CTV2" in doubt
    for name in ("Prostate", "CTV2"):
        assert not doubts(brachyplan.open_case(boost, roles={"prostate": name}).case)
    assert not doubts(phantom)
