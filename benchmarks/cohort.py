"""A study of 18 synthetic patients, beside Table 3.2 of Maree (2021): python -m benchmarks.cohort"""

import argparse
import csv
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.common import machine, print_table
from brachyplan.workflow.case.demo import write_phantom

# The thesis's prostates span 16.6 to 74.2 cc, with a median of 31.5.
VOLUMES_CC = np.exp(np.interp(np.linspace(0, 1, 18), [0, 0.5, 1], np.log([17, 31.5, 74])))
METHODS = {"direct": "direct", "ipsa": "IPSA", "hipo": "HIPO"}
TABLE_3_2 = {  # means over 39 patients: plans L, M and R, each by MO-GOMEA, IPSA and HIPO
    "prostate_V100_pct": (93.0, 93.0, 93.0, 96.0, 95.9, 96.0, 98.9, 98.6, 98.9),
    "vesicles_V80_pct": (97.0, 98.6, 98.1, 98.2, 99.2, 98.8, 99.7, 99.7, 99.7),
    "prostate_D50_gy": (15.8, 16.2, 15.4, 16.1, 16.8, 15.7, 16.8, 18.1, 16.4),
    "prostate_D20_gy": (19.9, 20.8, 19.4, 20.3, 21.7, 19.9, 21.4, 23.4, 20.9),
    "prostate_D90_gy": (13.3, 13.3, 13.2, 13.6, 13.8, 13.5, 14.2, 14.8, 13.9),
    "bladder_D1cc_gy": (9.6, 9.9, 9.8, 10.2, 10.5, 10.4, 11.4, 11.7, 11.5),
    "bladder_D2cc_gy": (8.6, 9.0, 8.9, 9.1, 9.5, 9.4, 10.3, 10.5, 10.4),
    "rectum_D1cc_gy": (8.7, 9.0, 9.0, 9.1, 9.3, 9.2, 9.6, 9.9, 9.9),
    "rectum_D2cc_gy": (7.7, 8.0, 8.0, 8.0, 8.3, 8.2, 8.6, 8.8, 8.9),
    "urethra_D0.1cc_gy": (13.5, 13.8, 13.6, 14.0, 14.4, 14.1, 15.0, 15.6, 15.1),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tune-seconds", default="10")
    parser.add_argument("--out", type=Path, help="keeps the study's files")
    options = parser.parse_args()
    print(f"{machine()}. These patients are synthetic.\n", flush=True)
    with tempfile.TemporaryDirectory() as name:
        patients, out = Path(name, "patients"), options.out or Path(name, "study")
        for index, volume_cc in enumerate(VOLUMES_CC):
            write_phantom(patients / f"{index:02}", 100 + index, volume_cc, with_images=False)
        tuning = ["--tune", "ipsa", "--tune", "hipo", "--tune-seconds", options.tune_seconds, "--class-solution"]
        subprocess.run([sys.executable, "-m", "brachyplan", "cohort", patients, "--out", out, *tuning], check=True)
        plans = [row for file in out.glob("P*.csv") for row in csv.DictReader(file.read_text().splitlines())]

    def mean(key, level, method):
        return np.mean([float(row[key]) for row in plans if (row["plan"], row["method"]) == (level, method)])

    columns = [(level, method) for level in "LMR" for method in METHODS]
    print_table(
        ["Ours (thesis)", *(f"{level}: {METHODS[method]}" for level, method in columns)],
        (
            [key, *(f"{mean(key, *column):.1f} ({theirs})" for column, theirs in zip(columns, row, strict=True))]
            for key, row in TABLE_3_2.items()
        ),
    )


if __name__ == "__main__":
    main()
