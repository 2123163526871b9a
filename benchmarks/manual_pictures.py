"""Draws the pictures of docs/methods.md from the demo patient: python -m benchmarks.manual_pictures [NAME...]"""

import sys
from contextlib import chdir, redirect_stdout, suppress
from functools import cache
from io import BytesIO, StringIO
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Arc, Rectangle
from PIL import Image

import brachyplan
from benchmarks.common import ROOT
from brachyplan.cli import main as command_line
from brachyplan.dose.engine import DoseEngine
from brachyplan.dose.sampling import sample_points
from brachyplan.dose.tg43 import dose_rate_per_u
from brachyplan.evaluation.active_positions import active_positions
from brachyplan.evaluation.score import DVH_DOSES_PCT
from brachyplan.evaluation.uncertainty.robustness import robustness_of
from brachyplan.model.anatomy.plane import Plane
from brachyplan.model.implant.constraints import Uncertainty
from brachyplan.model.protocol.criterion import Use
from brachyplan.optim.gomea.linkage import linkage_tree
from brachyplan.report.dose_display import PlaneDose
from brachyplan.report.orientation import AXIAL
from brachyplan.report.pictures.curve import GOLDEN
from brachyplan.report.text.margins import MarginScale
from brachyplan.workflow.case.demo import write_phantom
from brachyplan.workflow.plans.scores import score_imported

LCI_AXIS, LSI_AXIS = MarginScale(Use.COVERAGE).axis, MarginScale(Use.SPARING).axis

FOLDER = ROOT / "docs" / "methods"
BLUE, RED, GREEN, GREY = "#1f6fb4", "#c8452c", "#2e8b57", "#777777"
ROLE_COLOURS = {"prostate": RED, "urethra": "#b8860b", "rectum": GREEN, "bladder": BLUE}
STYLE = {"font.size": 9.5, "axes.titlesize": 10, "legend.frameon": False, "axes.spines.top": False}

PICTURES = {}


def picture(*widths):
    """Registers a function that draws on a row of panels of these relative widths."""

    def register(draw):
        PICTURES[draw.__name__] = draw, widths
        return draw

    return register


@cache
def demo_folder():
    write_phantom(folder := Path("demo"), with_images=False, with_planners=True)
    return folder


def run(*words):
    """The workspace that a command writes."""
    path = Path(f"{len(list(Path().iterdir()))}.h5")
    with redirect_stdout(StringIO()), suppress(SystemExit):
        command_line([*map(str, words), "--out", str(path)])
    return brachyplan.open_case(path)


@cache
def planned(*options):
    return run("optimize", demo_folder(), *options)


def margins_pct(plans):
    return np.array([(plan.lci_pct, plan.lsi_pct) for plan in plans]).T


def arrow(axes, start, end, colour="k", style="->"):
    axes.annotate("", end, start, arrowprops={"arrowstyle": style, "color": colour, "shrinkA": 0, "shrinkB": 0})


def draw_outlines(axes, case):
    """On the axial plane through the middle of the prostate, which is returned."""
    plane = Plane.through(AXIAL.axes, np.zeros(3))
    for role, colour in ROLE_COLOURS.items():
        for line_mm in plane.outlines_mm(case.roles[role]):
            axes.plot(*line_mm.T, color=colour, linewidth=1.2)
    axes.set(xlim=(-33, 33), ylim=(30, -28), aspect=1)
    axes.set_axis_off()
    return plane


def slice_dose(axes, case, plan):
    """The x and y of the middle slice, and the plan's dose there in percent of the aim. It also draws the outlines."""
    plane = draw_outlines(axes, case)
    dose = PlaneDose(case, plane)
    x_mm, y_mm = plane.to_plane(dose.grid.points_mm()).T.reshape(2, *dose.grid.shape[1:])
    return x_mm, y_mm, 100 * dose.dose_gy(plan) / case.aim_gy


def draw_slice(axes, case, plan, title, hot_pct=150):
    """Blue from 100 % of the aim, orange from `hot_pct`."""
    axes.contourf(*slice_dose(axes, case, plan), [100, hot_pct, 1e9], colors=["#dbe9f6", "#f5a04c"])
    axes.set_title(title)


@picture(1.15, 1)
def dose(around, falloff):
    source = planned().case.source
    along_mm, away_mm = np.meshgrid(np.linspace(-24, 24, 481), np.linspace(0, 25, 251))
    rates = dose_rate_per_u(source, along_mm, away_mm)
    lines = around.contour(along_mm, away_mm, rates, [0.25, 0.5, 1, 4], colors=BLUE, linewidths=0.9)
    around.clabel(lines, fmt="%g", manual=[(-14, 15), (-10, 11), (-7, 7), (-3, 4)])
    around.plot(np.array([-0.5, 0.5]) * source.active_length_mm, [0, 0], color=RED, linewidth=6, solid_capstyle="butt")
    around.plot([0, 13], [0, 13], "k-o", markevery=[1], markersize=4, linewidth=1)
    around.add_patch(Arc((0, 0), 14, 14, theta2=45))
    for text, at in {"r": (8, 10), "θ": (7.3, 2.4), "L": (-0.6, -2.8), "cable": (-23, -2.8), "tip": (20, -2.8)}.items():
        around.text(*at, text)
    around.axhline(0, color=GREY, linewidth=0.6, zorder=0)
    around.set(aspect=1, ylim=(-4, 25), xlabel="Along the source (mm)", ylabel="Away (mm)")
    around.set_title("Dose rate around one source, cGy/(h U)")
    for r_mm, colour in ((10, BLUE), (50, GREEN)):
        values = [np.interp(r_mm, source.anisotropy_r_mm, row) for row in source.anisotropy]
        falloff.plot(source.anisotropy_theta_deg, values, color=colour, label=f"r = {r_mm} mm")
    falloff.set(xlabel="θ (degrees)", xticks=range(0, 181, 45), title="The anisotropy function F(r, θ)")
    falloff.legend()


@picture(1, 1.3)
def indices(cut, dvh):
    case, scored = planned().case, planned().front.best
    points_mm = sample_points(case.roles["prostate"], 30_000, np.random.default_rng(0))
    points_mm = points_mm[abs(points_mm[:, 2]) < 1.5]
    doses_gy = DoseEngine(case.source, case.implant).doses_gy(scored.plan.dwell_times_s[None], points_mm)[0]
    at_mm = draw_outlines(cut, case).to_plane(points_mm).T
    dots = cut.scatter(*at_mm, s=3, c=100 * doses_gy / case.aim_gy, vmin=80, vmax=200, cmap="viridis")
    cut.figure.colorbar(dots, label="Dose (% of the aim)", shrink=0.8, extend="both")
    cut.set_title("Dose points in one slice")
    volumes_pct = scored.dvhs_pct["prostate"]
    v150_pct, d90_pct = volumes_pct[150], np.interp(-90, -volumes_pct, DVH_DOSES_PCT)
    dvh.plot(DVH_DOSES_PCT, volumes_pct, color=RED)
    for path in ([(0, 90), (d90_pct, 90), (d90_pct, 0)], [(150, 0), (150, v150_pct), (0, v150_pct)]):
        dvh.plot(*np.transpose(path[:2]), color=GREY, linewidth=1)
        arrow(dvh, *path[1:], GREY)
    dvh.text(d90_pct - 3, 4, f"D90% = {d90_pct:.0f} %", ha="right")
    dvh.text(4, v150_pct + 3, f"V150% = {v150_pct:.0f} %")
    dvh.set(xlim=(0, 300), ylim=(0, 103), xlabel="Dose (% of the aim)", ylabel="Volume (%)", title="The prostate's DVH")


@picture(1, 1)
def margins(coverage, sparing):
    case, scored = planned().case, planned().front.nearest(3.5)
    for axes, role in ((coverage, "prostate"), (sparing, "rectum")):
        axes.plot(DVH_DOSES_PCT, scored.dvhs_pct[role], color=ROLE_COLOURS[role])
        axes.set(xlabel="Dose (% of the aim)", ylabel=f"Volume of the {role} (%)")
    covered_pct = scored.dvhs_pct["prostate"][100]
    coverage.plot(100, 95, "k^")
    arrow(coverage, (100, 95), (100, covered_pct))
    coverage.text(99, 96.2, f"margin {covered_pct - 95:+.1f}", ha="right")
    coverage.set(xlim=(80, 120), ylim=(88, 100.5), title="Coverage: V100% > 95%")
    share_pct = 100 * 2 / case.roles["rectum"].volume_cc
    dose_pct = np.interp(-share_pct, -scored.dvhs_pct["rectum"], DVH_DOSES_PCT)
    sparing.plot(74, share_pct, "kv")
    arrow(sparing, (74, share_pct), (dose_pct, share_pct))
    sparing.text(max(dose_pct, 74) + 1.5, share_pct, f"margin {74 - dose_pct:+.1f}", va="center")
    sparing.set(xlim=(50, 95), ylim=(0, 2.5 * share_pct), title="Sparing: D2cc < 74%")


@picture(1)
def front(axes):
    workspace = planned()
    axes.plot(*margins_pct(workspace.front.plans), ".-", color=BLUE, linewidth=0.8, label="The front")
    axes.plot(*margins_pct([workspace.front.best]), "ko", fillstyle="none", markersize=11, label="Most balanced")
    for plan in score_imported(workspace.case):
        axes.plot(plan.lci_pct, plan.lsi_pct, "D", color=RED)
        axes.annotate(plan.label, (plan.lci_pct, plan.lsi_pct), (-7, 0), textcoords="offset points", ha="right")
    axes.set(xlabel=LCI_AXIS, ylabel=LSI_AXIS, xlim=(-4.5, 5.3))
    axes.add_artist(Rectangle((0, 0), 10, 50, color=GOLDEN, zorder=0, label="Golden corner"))
    axes.legend(loc="lower left")


@picture(1, 1)
def gradient(scaling, progress):
    scored = planned().front.best
    for factor, style in ((0.9, ":"), (1, "-"), (1.1, "--")):
        for role in ("prostate", "rectum"):
            label = f"Times × {factor:g}" if role == "prostate" else None
            scaling.plot(factor * DVH_DOSES_PCT, scored.dvhs_pct[role], style, color=ROLE_COLOURS[role], label=label)
    scaling.text(58, 30, "rectum", color=GREEN)
    scaling.text(45, 90, "prostate", color=RED)
    scaling.set(xlim=(0, 250), xlabel="Dose (% of the aim)", ylabel="Volume (%)", title="Scaling stretches every DVH")
    scaling.legend()
    for steps, colour in ((1, GREY), (10, RED), (100, GREEN), (2000, BLUE)):
        plans = planned("--method", "gradient", "--slack-pct", 0, "--evaluations", 8 * steps).front.plans
        progress.plot(*margins_pct(plans), color=colour, label=f"{steps:,}")
    progress.set(xlabel=LCI_AXIS, ylabel=LSI_AXIS, ylim=(-90, 20), title="The front as the descent goes on")
    progress.legend(title="Steps", ncols=4, loc="lower left", columnspacing=1, handlelength=1.2)


@picture(1.8, 1)
def second_level(times, fronts):
    for slack_pct, sign, colour in ((0, 1, RED), (0.5, -1, BLUE)):
        front = planned("--slack-pct", slack_pct).front
        times_s = front.nearest(1).plan.dwell_times_s
        times.bar(range(len(times_s)), sign * times_s, width=1, color=colour)
        fronts.plot(*margins_pct(front.plans), color=colour, label=f"Slack {slack_pct:g}")
    times.yaxis.set_major_formatter(lambda time_s, _: f"{abs(time_s):g}")
    times.set(xlabel="Dwell position", ylabel="Dwell time (s)", title="At LCI +1: pure above, with the slack below")
    fronts.set(xlabel=LCI_AXIS, ylabel=LSI_AXIS, ylim=(-3, None))
    fronts.legend(loc="lower left")


@picture(1, 1, 1.3)
def constraints(free, limited, cost):
    workspaces = planned(), planned("--hot-spot", "200% < 0.5cc")
    titles = "No limit", "Hot spots: 200% < 0.5cc"
    for axes, workspace, title, colour in zip((free, limited), workspaces, titles, (BLUE, RED), strict=True):
        draw_slice(axes, workspace.case, workspace.front.nearest(1).plan, title, hot_pct=200)
        cost.plot(*margins_pct(workspace.front.plans), color=colour, label=title)
    cost.set(xlabel=LCI_AXIS, ylabel=LSI_AXIS)
    cost.legend(loc="lower left")


@picture(1, 1)
def robustness(plain, robust):
    robust.sharex(plain)
    robust.sharey(plain)
    for axes, workspace, title in ((plain, planned(), "A plain plan"), (robust, planned("--robust"), "A robust plan")):
        scored = workspace.front.nearest(3)
        (spread,) = robustness_of(workspace.case, [scored.plan], Uncertainty())
        axes.plot(*spread.margins_pct.T, ".", color=GREY, label="Scenarios")
        axes.plot(scored.lci_pct, scored.lsi_pct, "o", color=BLUE, label="As planned")
        axes.plot(*spread.lower_margins_pct, "P", color=RED, markersize=9, label="10th percentiles")
        axes.add_artist(Rectangle((0, 0), 10, 50, color=GOLDEN, zorder=0))
        axes.set(xlabel=LCI_AXIS, ylabel=LSI_AXIS, title=title)
    robust.legend(loc="lower left", frameon=True)


@picture(1, 1.2)
def evolution(linkage, area):
    case = planned().case
    positions_mm = case.implant.positions_mm[active_positions(case)]
    linkage.plot(*positions_mm[:, [0, 2]].T, ".", color="#bbbbbb")
    sets = linkage_tree(positions_mm, 5)
    largest = max((members for members in sets if len(members) < 60), key=len)
    inside = [members for members in sets if np.isin(members, largest).all()]
    nested = [members for members in inside if inside[0][0] in members]
    for members, colour in zip((largest, nested[len(nested) // 2], nested[0]), (GREEN, BLUE, RED), strict=True):
        linkage.plot(*positions_mm[members][:, [0, 2]].T, "o", color=colour, markersize=4, label=f"{len(members)}")
    linkage.legend(title="Positions", loc="center left", bbox_to_anchor=(0.98, 0.5), handletextpad=0)
    linkage.set(aspect=1, xlabel="Right to left (mm)", ylabel="Feet to head (mm)", title="Three nested linkage sets")
    lci_pct, lsi_pct = margins_pct([planned().front.nearest(level) for level in (-2.5, 0, 2, 3.5, 4.6)])
    area.fill_between(np.r_[-4, lci_pct], -20, np.r_[lsi_pct[0], lsi_pct], step="pre", color="#dbe9f6")
    area.plot(*margins_pct(planned().front.plans), color=GREY, linewidth=0.8)
    area.plot(lci_pct, lsi_pct, "o", color=BLUE)
    area.plot(-4, -20, "ks")
    area.text(-3.7, -19, "reference point")
    area.set(xlabel=LCI_AXIS, ylabel=LSI_AXIS, ylim=(-22, None), title="The hypervolume of five plans")


@picture(1, 1)
def smoothness(rough, smooth):
    smooth.sharey(rough)
    for axes, workspace, title in ((rough, planned(), "Default"), (smooth, planned("--method", "bezea"), "BezEA")):
        times_s = brachyplan.dwell_times(workspace)
        changing = np.argsort(brachyplan.dwell_times(planned()).std(axis=0))[-20::4]
        axes.plot(margins_pct(workspace.front.plans)[0], times_s[:, changing], linewidth=1.2)
        axes.set(
            xlabel=LCI_AXIS, ylabel="Dwell time (s)", title=f"{title}: smoothness {workspace.front.smoothness:.2f}"
        )


@picture(1, 1, 1)
def alternatives(left, *others):
    brachyplan.save(planned(), path := Path("given.h5"))
    workspace = run("alternatives", path, "--plan", "best", "--seed", 0)
    case, given = workspace.case, workspace.front.best
    draw_slice(left, case, given.plan, f"{given.label}\nLCI {given.lci_pct:+.1f}, LSI {given.lsi_pct:+.1f}")
    given_pct = slice_dose(left, case, given.plan)[2].clip(max=200)
    for axes, scored in zip(others, score_imported(case)[len(planned().case.records.plans) :], strict=False):
        x_mm, y_mm, dose_pct = slice_dose(axes, case, scored.plan)
        mesh = axes.pcolormesh(x_mm, y_mm, dose_pct.clip(max=200) - given_pct, cmap="RdBu_r", vmin=-50, vmax=50)
        axes.set_title(f"{scored.label}\nLCI {scored.lci_pct:+.1f}, LSI {scored.lsi_pct:+.1f}")
    axes.figure.colorbar(mesh, label="Change (% of the aim)", shrink=0.7, extend="both")


def main():
    FOLDER.mkdir(exist_ok=True)
    matplotlib.rcParams.update(STYLE | {"axes.spines.right": False})
    for name in sys.argv[1:] or PICTURES:
        draw, widths = PICTURES[name]
        figure = Figure(figsize=(8.4, 3), dpi=100, layout="constrained")  # as wide as the manual's window
        draw(*figure.subplots(1, len(widths), width_ratios=widths, squeeze=False)[0])
        figure.savefig(png := BytesIO(), format="png")
        small = Image.open(png).convert("RGB").quantize(256, dither=Image.Dither.NONE)
        small.save(FOLDER / f"{name}.png", optimize=True)


if __name__ == "__main__":
    with TemporaryDirectory() as scratch, chdir(scratch):
        main()
