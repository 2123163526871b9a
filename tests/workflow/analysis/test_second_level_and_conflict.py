"""The second-level figures and the sentence on conflicting criteria, wherever a person reads them."""

import csv
import json
from dataclasses import asdict, replace

import pytest

import brachyplan
from brachyplan.cli import printing
from brachyplan.evaluation.outcome import Outcome
from brachyplan.evaluation.spatial.second_level import kept_second_level, second_level
from brachyplan.model.protocol.criterion import Use, parse_criterion
from brachyplan.report.tables.csv_rows import csv_text
from brachyplan.report.text.conflict import conflict_text
from tests.support import pdf_text

START = "No plan of the run meets the protocol: "


def plans_with(planned, *rows):
    """A plan for each row of the prostate's V100, the rectum's D2cc and the urethra's D0.1cc."""
    criteria = {
        "Prostate": parse_criterion("prostate", Use.COVERAGE, "V100% > 95%"),
        "Rectum": parse_criterion("rectum", Use.SPARING, "D2cc < 74%"),
        "Urethra": parse_criterion("urethra", Use.SPARING, "D0.1cc < 110%"),
    }

    def outcomes(values):
        for (name, criterion), value in zip(criteria.items(), values, strict=True):
            yield Outcome(criterion, name, value, (value - criterion.limit.value) * (1 if criterion.is_minimum else -1))

    return [replace(plan, outcomes=tuple(outcomes(row))) for plan, row in zip(planned.front.plans, rows, strict=False)]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (
            [(60, 50, 90), (80, 60, 109), (90, 70, 115), (96, 75, 130), (99, 90, 150)],
            "within the organ limits, Plan 2 reaches only Prostate V100% = 80.0 % (aim > 95 %); with the coverage met, "
            "Plan 4 has Urethra D0.1cc = 130.0 % (aim < 110 %) and Rectum D2cc = 75.0 % (aim < 74 %).",
        ),
        (
            [(50, 80, 100), (90, 90, 100)],
            "even Plan 1, which spares most, has Rectum D2cc = 80.0 % (aim < 74 %); "
            "even Plan 2, which covers most, reaches only Prostate V100% = 90.0 % (aim > 95 %).",
        ),
        (
            [(50, 50, 100), (90, 60, 100)],
            "even Plan 2, which covers most, reaches only Prostate V100% = 90.0 % (aim > 95 %).",
        ),
        ([(96, 80, 100), (99, 90, 100)], "even Plan 1, which spares most, has Rectum D2cc = 80.0 % (aim < 74 %)."),
    ],
)
def test_the_conflict_names_what_each_side_costs_the_other(planned, rows, expected):
    assert conflict_text(plans_with(planned, *rows)) == START + expected


def test_there_is_no_conflict_with_a_satisfactory_plan_or_without_figures(planned):
    assert not conflict_text(plans_with(planned, (90, 60, 100), (96, 70, 109), (99, 80, 120)))
    assert not conflict_text(plans_with(planned, [float("nan")] * 3))


@pytest.mark.usefixtures("few_points")
def test_every_face_gives_the_same_figures_and_the_same_conflict(run, planned, tmp_path):
    unsatisfactory = [plan for plan in planned.front.plans if not plan.satisfactory]
    front = replace(planned.front, plans=(unsatisfactory[0], unsatisfactory[-1]))
    brachyplan.save(replace(planned, fronts=(front,)), path := tmp_path / "case.h5")
    workspace = brachyplan.open_case(path)
    case, plans = workspace.case, [workspace.case.records.plans[0].plan, workspace.front.plans[1].plan]
    imported, last = (second_level(case, [plan])[0] for plan in plans)
    conflict = conflict_text(workspace.front.plans)
    assert conflict.startswith(START)

    evaluated = json.loads(run("evaluate", path, "--json").out)
    assert evaluated["conflict"] == json.loads(run("info", path, "--json").out)["fronts"][0]["conflict"] == conflict
    assert evaluated["plans"][0].items() >= asdict(imported).items()
    assert evaluated["plans"][-1].items() >= asdict(last).items()

    compared = run("compare", path, "--pair", 2, plans[0].label, "--csv", tmp_path / "plans.csv").out
    row = list(csv.DictReader((tmp_path / "plans.csv").read_text().splitlines()))[-1]
    assert list(row.items())[-6:] == [(name, f"{value:.4f}") for name, value in asdict(last).items()]
    run("report", path, "--plan", 2, "--out", tmp_path / "plan.pdf")
    texts = run("evaluate", path).out, compared, pdf_text(tmp_path / "plan.pdf"), run("info", path).out
    evaluated, compared, report, info = (" ".join(text.split()) for text in texts)
    assert all(conflict in text for text in (evaluated, compared, report, info))
    ours, theirs = f"{last.outside_v200_cc:.2f}", f"{imported.outside_v200_cc:.2f}"
    assert f"Outside V200% {theirs} cc" in evaluated
    assert f"{last.outside_v100_cc:.1f} {ours} {last.largest_v200_region_cc:.2f}" in evaluated
    assert f"Outside V200% (cc) {ours} {theirs}" in compared
    assert f"{ours} cc {theirs} cc" in report
    assert f"Up to {front.settings.slack_pct:g} % of LSI" in report


@pytest.mark.usefixtures("few_points")
def test_a_run_and_its_printed_table_do_not_spend_time_on_the_figures(planned, capsys):
    workspace = brachyplan.optimize(planned, evaluations=24, seed=1)
    printing.front(workspace)
    assert "Most balanced" in capsys.readouterr().out
    assert not any(kept_second_level(workspace.case, scored.plan) for scored in workspace.front.plans)


def test_new_columns_stay_behind_those_that_only_a_later_row_has():
    assert csv_text([{"a": 1, "new": 2}, {"a": 3, "b": 4, "new": 5}], last=["new"]) == "a,b,new\n1,,2\n3,4,5\n"
