"""The quality, speed and memory of every search, in one run of about 10 minutes: python -m benchmarks.front

It needs the extra [benchmark]. Shares are of the best-known front's hypervolume, on points that no run has seen.
All runs but the default one have no slack.
"""

import argparse
import csv
import os
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import brachyplan
from benchmarks import baselines, growth
from benchmarks.common import ROOT, clinical_cases, hypervolume, machine, print_table
from brachyplan.evaluation.scorer import Scorer
from brachyplan.model.implant.implant import Plan
from brachyplan.planning.front.front import RunSettings
from brachyplan.planning.kernels import prepare_kernels
from brachyplan.planning.run import Watcher, find_front
from brachyplan.workflow.case.demo import write_phantom
from brachyplan.workflow.devices import choose_device
from installer.start import COMPILE

PHANTOMS = {"Phantom, 18 cc": (21, 18), "Phantom, 73 cc": (23, 73)}  # seed, volume
OTHER_POINTS = 12345
LADDER_S = (0.15, 0.3, 0.6, None)  # the last runs until it has converged
PUBLISHED_STALL_PCT = 91
BOTH, GRADIENT, ALONE = "Gradient, then MO-GOMEA", "Gradient alone", "MO-GOMEA alone"
THESIS, NSGA = "MO-GOMEA, the thesis's settings", "NSGA-II (pymoo)"


def command(*words):
    """Run brachyplan as a user would. Returns its seconds and its peak memory in GB."""
    # Started through a fresh interpreter, because a child inherits its parent's peak.
    launcher = (
        "import resource, subprocess as s, sys, time; began = time.perf_counter(); "
        "s.run(sys.argv[1:], check=True, stdout=s.DEVNULL, stderr=s.DEVNULL); "
        "print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024 / 1e9)"
    )
    printed = subprocess.check_output(
        [sys.executable, "-c", launcher, sys.executable, "-m", "brachyplan", *map(str, words)]
    )
    return [float(word) for word in printed.split()]


def compile_seconds():
    with tempfile.TemporaryDirectory() as empty:
        began = time.perf_counter()
        subprocess.run([sys.executable, "-c", COMPILE], env=os.environ | {"NUMBA_CACHE_DIR": empty}, check=True)
        return time.perf_counter() - began


class Bench:
    """One case. `traces` has, for each method and seed, (seconds, share) as the time grows."""

    def __init__(self, folder, scratch, options):
        self.folder, self.scratch, self.options = folder, scratch, options
        self.case, self.device = brachyplan.open_case(folder).case, choose_device(options.device)
        self.scorer = Scorer(self.case, OTHER_POINTS, self.device)
        self.traces, self.figures = defaultdict(list), defaultdict(list)
        # A long run of the product cannot show what its method misses, but a phantom has nothing better.
        published = folder.with_name(f"{folder.name}-best-front.csv")
        if published.is_file():
            best_s = np.loadtxt(published, delimiter=",")
        else:
            long = RunSettings("gradient", evaluations=100_000, seed=999, slack_pct=0)
            best_s = _times_s(find_front(self.case, long, Watcher(), device=self.device))
        self.best = self.hypervolume(best_s)

    def hypervolume(self, times_s):
        return hypervolume(self.scorer.score([Plan("", self.case.implant, row) for row in times_s]))

    def point(self, seconds, times_s):
        return seconds, 100 * self.hypervolume(times_s) / self.best

    def trace(self, fronts):
        return [self.point(front.seconds - front.scoring_seconds, _times_s(front)) for front in fronts]

    def run(self, seconds, seed, method="mo-gomea", start="gradient", on_preview=None):
        settings = RunSettings(method, start, seconds, seed=seed, slack_pct=0)
        return find_front(self.case, settings, Watcher(on_preview=on_preview, preview_plans=104), device=self.device)

    def measure_short(self, seed):
        for name, method in ((BOTH, "mo-gomea"), (GRADIENT, "gradient")):
            fronts = [self.run(seconds, seed, method) for seconds in LADDER_S]
            self.traces[name].append(self.trace(fronts))
            self.figures[f"{name}: smoothness"].append(fronts[-1].smoothness)
        saved, table = self.scratch / f"{self.folder.name}.h5", self.scratch / "front.csv"
        seconds, peak_gb = command(
            "optimize", self.folder, "--out", saved, "--csv", table, "--seed", seed, "--device", self.options.device
        )
        self.figures["peak"].append(peak_gb)
        workspace, exported = brachyplan.open_case(saved), tempfile.mkdtemp(dir=self.scratch)
        self.figures["default"].append(self.point(seconds, _times_s(workspace.front))[1])
        rows = list(csv.DictReader(table.read_text().splitlines()))[seed::12]
        for row in rows:
            brachyplan.export(workspace, exported, plan=row["plan"], dose=False)
        again = self.scorer.score([imported.plan for imported in brachyplan.open_case(exported).case.records.plans])
        for row, plan in zip(rows, again, strict=True):
            self.figures["difference"] += [
                abs(plan.lci_pct - float(row["lci_pct"])),
                abs(plan.lsi_pct - float(row["lsi_pct"])),
            ]

    def measure_long(self, seed):
        fronts = []
        fronts.append(self.run(60, seed, start="random", on_preview=fronts.append))
        self.traces[ALONE].append(self.trace(fronts))
        for name, search, seconds in ((THESIS, baselines.thesis_mo_gomea, 120), (NSGA, baselines.nsga2, 60)):
            trace = list(search(self.case, seconds, seed, self.device))
            self.traces[name].append([self.point(*moment) for moment in trace])
        curve = self.run(None, seed, "bezea")
        self.figures["bezea"].append(self.point(30, _times_s(curve))[1])
        self.figures["bezea: smoothness"].append(curve.smoothness)

    def column(self):
        to_twin, to_fill = growth.matrix_ratios(self.case, self.device)
        return {
            "Dwell positions": len(self.case.implant.positions_mm),
            "Best-known hypervolume": f"{self.best:.1f}",
            "Default, with its slack of 0.5": _span(self.figures["default"], ".1f") + " %",
            "– peak memory": f"{max(self.figures['peak']):.2f} GB",
            "– LCI and LSI of the export, on other points, within": f"{max(self.figures['difference']):.2f}",
            BOTH: self.share(BOTH),
            "– smoothness": self.smoothness(BOTH),
            GRADIENT: self.share(GRADIENT),
            "– limited to 0.3 s": self.share(GRADIENT, LADDER_S.index(0.3)),
            **(self.long_rows() if THESIS in self.traces else {}),
            "Matrix: faster than its twin": f"{to_twin:.0f}×",
            "Matrix: slower than filling an array": f"{to_fill:.1f}×",
        }

    def long_rows(self):
        thesis_s, thesis_pct = np.median([trace[-1] for trace in self.traces[THESIS]], axis=0)
        needed_pct = max(thesis_pct, PUBLISHED_STALL_PCT)
        reached_s = [min((s for s, pct in run if pct >= needed_pct), default=np.inf) for run in self.traces[GRADIENT]]
        return {
            "Gradient, then BezEA": _span(self.figures["bezea"], ".1f") + " %",
            "– its smoothness": self.smoothness("bezea"),
            "MO-GOMEA alone, up to 60 s": self.share(ALONE),
            "MO-GOMEA, the thesis's settings, 120 s": self.share(THESIS),
            "– the gradient passes that sooner by": _span(thesis_s / np.array(reached_s), ".0f") + "×",
            "NSGA-II, 60 s": self.share(NSGA),
        }

    def share(self, name, index=-1):
        return _span([trace[index][1] for trace in self.traces[name]], ".1f") + " %"

    def smoothness(self, name):
        return _span(self.figures[f"{name}: smoothness"], ".2f")


def _times_s(front):
    return [scored.plan.dwell_times_s for scored in front.plans]


def _span(values, style):
    return "–".join(dict.fromkeys(format(value, style) for value in (min(values), max(values))))


def draw(benches, path):
    figure = Figure(figsize=(12, 4.6), layout="constrained")
    panels = figure.subplots(1, len(benches), sharex=True, sharey=True)
    for axes, (label, bench) in zip(panels, benches.items(), strict=True):
        for index, (name, traces) in enumerate(bench.traces.items()):
            for seed, trace in enumerate(traces):
                style = {"color": f"C{index}", "marker": "o.sv^"[index], "markersize": 4, "linewidth": 1}
                axes.plot(*np.transpose(trace), **style, label=None if seed else name)
        axes.axhline(100, color="0.3", linewidth=0.8, linestyle=":")
        axes.set(title=label, xscale="log", ylim=(-2, 104))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.grid(alpha=0.25)
    figure.supxlabel("Seconds of search; a line for each seed")
    figure.supylabel("Share of the best-known hypervolume (%)")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=5, frameon=False)
    figure.savefig(path, dpi=110)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3, help="for the short runs")
    parser.add_argument("--long-seeds", type=int, default=1, help="for the others, at five minutes a seed and case")
    parser.add_argument("--long-cases", type=int, default=1, help="how many of the cases get those")
    parser.add_argument("--device", default="auto")
    parser.add_argument("--picture", type=Path, default=ROOT / "docs" / "hypervolume.png")
    options = parser.parse_args()
    prepare_kernels()
    print(f"{machine()}; computed on {choose_device(options.device).name}; {options.seeds} seeds")
    print(f"Compiling the kernels takes {compile_seconds():.0f} s.")
    with tempfile.TemporaryDirectory() as name:
        scratch, benches, columns = Path(name), {}, {}
        cases = dict(zip(["Oncentra"], clinical_cases("oncentra-prostate").values(), strict=False))
        for label, (seed, volume_cc) in PHANTOMS.items():
            cases[label] = scratch / label
            write_phantom(cases[label], seed, volume_cc)
        for label, folder in cases.items():
            benches[label] = bench = Bench(folder, scratch, options)
            for seed in range(options.seeds):
                bench.measure_short(seed)
            for seed in range(options.long_seeds if len(benches) <= options.long_cases else 0):
                bench.measure_long(seed)
            columns[label] = bench.column()
            print(label, columns[label], file=sys.stderr, flush=True)
        first = next(iter(cases))
        print_table(
            ["", *columns], ([row, *(column.get(row, "") for column in columns.values())] for row in columns[first])
        )
        draw(benches, options.picture)
        header = [f"{first}: time / memory", "Ten times the positions", "Ten times the points"]
        print_table(header, growth.growth_rows(benches[first].case, benches[first].device))


if __name__ == "__main__":
    main()
