import csv

import pytest

import brachyplan
from brachyplan.evaluation.outcome import outcome_of
from brachyplan.evaluation.score import ScoredPlan
from brachyplan.evaluation.scorer import Scorer, scoring_points_mm
from brachyplan.model.protocol.criterion import Use
from tests.support import reference_data


def test_lci_and_lsi_follow_from_the_indices_of_the_thesis_s_plans(phantom):
    with reference_data("thesis-table-2.3.csv").open() as table:
        rows = list(csv.DictReader(table))
    assert len(rows) == 108
    for row in rows:
        values = {
            criterion: row.get(f"{criterion.role}_{criterion.index.removesuffix('%')}")
            for criterion in phantom.criteria
        }
        plan = ScoredPlan(
            None,
            [
                outcome_of(phantom, criterion, float(value), float(value) / 100 * phantom.aim_gy)
                for criterion, value in values.items()
                if value
            ],
            {},
        )
        assert (plan.lci_pct, plan.lsi_pct) == pytest.approx((float(row["lci"]), float(row["lsi"])), abs=1.01)


@pytest.mark.parametrize(
    ("name", "roles", "volumes_cc", "indices"),
    [
        (
            "oncentra-prostate",
            {},
            {"Target": 71.8, "Bladder": 31.3, "Rectum": 18.2, "Urethra": 2.52, "PenileBulb": 0},
            {"Target V100%": 97.1, "Target V150%": 31.1, "Target V200%": 10.4, "Target D90%": 109.9}
            | {"Bladder D1cc": 79.8, "Bladder D2cc": 73.6, "Rectum D1cc": 77.1, "Rectum D2cc": 71.5}
            | {"Urethra D0.1cc": 116.6, "LCI": 2.1, "LSI": -6.6},
        ),
        (
            "vitesse-prostate",
            {},
            {"Prostate": 28.0, "CTV2": 15.1, "Urethra": 0.50, "Rectum": 4.9},
            {"Prostate V100%": 39.4, "Urethra D0.1cc": 71.5, "Rectum D1cc": 43.6, "Rectum D2cc": 36.0},
        ),
        ("vitesse-prostate", {"prostate": "ctv2"}, {"CTV2": 15.1}, {"CTV2 V100%": 70.0}),
    ],
)
def test_clinical_plans_score_as_an_independent_calculation_did(name, roles, volumes_cc, indices):
    result = brachyplan.evaluate(brachyplan.open_case(reference_data("cases", name), roles=roles))
    (plan,) = result["plans"]
    found_cc = {structure["name"]: structure["volume_cc"] for structure in result["structures"]}
    values = {f"{index['structure']} {index['index']}": index["value"] for index in plan["indices"]}
    values |= {"LCI": plan["lci_pct"], "LSI": plan["lsi_pct"]}
    assert {key: found_cc[key] for key in volumes_cc} == pytest.approx(volumes_cc, rel=0.01)
    assert {key: values[key] for key in indices} == pytest.approx(indices, abs=0.5)


def test_limits_in_gy_and_cc_give_the_margins_of_their_percent_forms(phantom_folder, phantom, tmp_path):
    volume_cc = phantom.roles["prostate"].volume_cc
    (tmp_path / "absolute.toml").write_text(
        f'name = "Absolute"\naim_gy = 13\n[roles.prostate]\ncoverage = ["V13Gy > {0.95 * volume_cc}cc"]\n'
        '[roles.urethra]\nsparing = ["D0.1cc < 14.3Gy"]'
    )
    absolute = brachyplan.open_case(phantom_folder, protocol=tmp_path / "absolute.toml").case
    plan = phantom.records.plans[0].plan
    relative = Scorer(phantom).score([plan])[0].outcomes
    expected = [
        relative[0].margin_pct,
        [outcome for outcome in relative if outcome.criterion.use is Use.SPARING][-1].margin_pct,
    ]
    assert [outcome.margin_pct for outcome in Scorer(absolute).score([plan])[0].outcomes] == pytest.approx(expected)


def test_every_structure_is_scored_on_at_least_100_000_points(phantom):
    assert min(len(scoring_points_mm(structure)) for structure in phantom.roles.values()) >= 100_000
