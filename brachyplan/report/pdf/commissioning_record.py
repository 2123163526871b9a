"""The record of a commissioning, to file away."""

import platform
from collections.abc import Sequence
from importlib.metadata import version

import numpy as np
from matplotlib.figure import Figure

from brachyplan.dose.device import Device
from brachyplan.evaluation.verification.commissioning import Commissioning
from brachyplan.evaluation.verification.source_tables import Check
from brachyplan.model.source import SourceModel
from brachyplan.report.pdf import layout
from brachyplan.report.pictures.figures import literal
from brachyplan.report.text.wording import commissioning_verdict

_LIBRARIES = ("numpy", "numba", "scipy", "shapely", "pydicom")
_LISTED = 20  # a check with more values is drawn
_SOURCE_COLUMNS_MM = {"Model": 42, ">Λ, cGy/(h U)": 23, ">L, mm": 14, "Digest": 18, "Data": 79}


def commissioning_pdf(result: Commissioning, device: Device) -> bytes:
    """The installation, each check's result and values, and room to sign."""
    checks, sources = result.checks, result.sources
    libraries = ", ".join(f"{library} {version(library)}" for library in _LIBRARIES)
    installation = {
        "Program": f"BrachyPlan {version('brachyplan')}",
        "Computer": f"{platform.node()}: {platform.platform(terse=True)}, {platform.machine()}",
        "Device": str(device),
        "Libraries": f"Python {platform.python_version()}, {libraries}",
    }
    colour = layout.GOOD if result.passed else layout.BAD
    verdict, *of_sources = commissioning_verdict(result).split("\n")
    listed = [check for check in checks if 0 < len(check.labels) <= _LISTED]
    parts = [
        layout.title("Commissioning record"),
        layout.facts(installation),
        layout.box([verdict], colour),
        *(layout.text(line, is_bold=True) for line in of_sources),
        layout.heading("Checks"),
        layout.table({"Of": 56, "Result": 105, "": 15}, [_result_row(check) for check in checks]),
        layout.note("The formula gives point doses. The kernel, run on the device above, gives every other figure."),
        layout.signatures("Checked by"),
        layout.heading("Sources"),
        layout.table(_SOURCE_COLUMNS_MM, [_source_row(source) for source in sources]),
        layout.heading("Every value of the tables and grids"),
        layout.picture(_differences([check for check in checks if len(check.labels) > _LISTED])),
        layout.heading("Values one by one"),
        layout.note("Volumes are in cc, doses in Gy, and V indices in % unless they say otherwise."),
        *layout.side_by_side([[layout.text(check.subject, is_bold=True), _values(check)] for check in listed], 2),
    ]
    return layout.document("Commissioning record", "Commissioning record", parts)


def _result_row(check: Check) -> tuple[str, ...]:
    return check.subject, f"Against {check.against}: {check.result}.", "✓ Pass" if check.passed else "✗ Fail"


def _source_row(source: SourceModel) -> tuple[str, ...]:
    constant, length = f"{source.dose_rate_constant_cgy_per_h_u:.4f}", f"{source.active_length_mm:g}"
    data = source.publication + (". UNVERIFIED" if source.is_unverified else "")
    return source.id, constant, length, source.fingerprint.hex()[:8], data


def _values(check: Check) -> layout.Part:
    values = zip(check.labels, check.expected, check.found, check.differences_pct, strict=True)
    rows = [(label, f"{expected:.4f}", f"{ours:.4f}", f"{pct:+z.2f} %") for label, expected, ours, pct in values]
    return layout.table({"Index": 22, ">Expected": 20, ">Found": 19, ">Difference": 21}, rows)


def _differences(checks: Sequence[Check]) -> Figure:
    figure = layout.new_figure(18 + 7 * len(checks))
    axes = figure.subplots()
    for row, check in enumerate(checks):
        spread = np.linspace(-0.3, 0.3, len(check.labels))
        colour = layout.GOOD if check.passed else layout.BAD
        axes.plot(check.differences_pct, row + spread, ".", markersize=2, color=colour)
        axes.vlines([-check.tolerance_pct, check.tolerance_pct], row - 0.5, row + 0.5, color="0.3", linewidth=1)
    axes.set_yticks(range(len(checks)), [literal(check.subject) for check in checks])
    axes.set(xlabel="Computed less expected (%); the lines are the tolerance", ylim=(len(checks) - 0.5, -0.5))
    axes.grid(axis="x", alpha=0.25)
    return figure
