"""Indices from a dose grid against the analytic ones of Nelms et al. (2015): python -m benchmarks.dvh"""

import csv
import shutil
import tempfile
from pathlib import Path

from benchmarks.common import REFERENCE_DATA, print_table
from brachyplan.model.protocol.index import parse_indices
from brachyplan.workflow.analysis.dvh import grid_indices
from brachyplan.workflow.case.review import Choices

INDICES = parse_indices("Dmean,D99%,D95%,D5%,D1%,D0.03cc")


def differences_pct(benchmark, scratch):
    """For each pair of a structure and a grid: their names, and the differences in volume and in each index."""
    for row in csv.DictReader((benchmark / "expected.csv").read_text().splitlines()):
        name, gradient, *expected = row.values()
        shutil.copyfile(benchmark / f"{name}.dcm", scratch / "structures")
        shutil.copyfile(benchmark / f"Linear_{gradient}_1mm_Aligned.dcm", scratch / "dose")
        (indices,) = grid_indices(scratch, Choices(), INDICES).rows
        values = [indices.structure.volume_cc, *(100 * dose_gy for dose_gy in indices.values.values())]
        yield name, gradient, [100 * (value / float(true) - 1) for value, true in zip(values, expected, strict=True)]


def main():
    with tempfile.TemporaryDirectory() as scratch:
        rows = (
            (name, gradient, *(f"**{pct:+.1f}**" if abs(pct) > 3 else f"{pct:+z.1f}" for pct in differences))
            for name, gradient, differences in differences_pct(REFERENCE_DATA / "dvh-benchmark", Path(scratch))
        )
        print_table(["Structure", "Gradient", "Volume", *(index.name for index in INDICES)], rows)


if __name__ == "__main__":
    main()
