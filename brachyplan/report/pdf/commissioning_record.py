"""The record of a commissioning, to file away."""

import platform
from collections.abc import Sequence
from importlib.metadata import version

import numpy as np
from matplotlib.figure import Figure

from brachyplan.dose.device import Device
from brachyplan.evaluation.verification.source_tables import Check
from brachyplan.model.source import SourceModel
from brachyplan.report.pdf import layout
from brachyplan.report.pictures.figures import literal
from brachyplan.report.text.wording import commissioning_verdict

_LIBRARIES = ("numpy", "numba", "scipy", "shapely", "pydicom")
_LISTED = 20  # a check with more values is drawn


def commissioning_pdf(checks: Sequence[Check], sources: Sequence[SourceModel], device: Device) -> bytes:
    installation = {
        "Program": f"BrachyPlan {version('brachyplan')}",
        "Computer": f"{platform.node()}: {platform.platform(terse=True)}, {platform.machine()}",
        "Device": str(device),
        "Libraries": ", ".join(
            [f"Python {platform.python_version()}", *(f"{one} {version(one)}" for one in _LIBRARIES)]
        ),
    }
    results = [
        (one.subject, f"Against {one.against}: {one.result}.", "✓ Pass" if one.passed else "✗ Fail") for one in checks
    ]
    models = [
        (
            one.id,
            f"{one.dose_rate_constant_cgy_per_h_u:.4f}",
            f"{one.active_length_mm:g}",
            one.fingerprint.hex()[:8],
            one.publication,
        )
        for one in sources
    ]
    listed = [one for one in checks if 0 < len(one.labels) <= _LISTED]
    parts = [
        layout.title("Commissioning record"),
        layout.facts(installation),
        layout.box([commissioning_verdict(checks)], layout.GOOD if all(one.passed for one in checks) else layout.BAD),
        layout.heading("Checks"),
        layout.table({"Of": 56, "Result": 105, "": 15}, results),
        layout.note("The formula gives point doses. The kernel, run on the device above, gives every other figure."),
        layout.signatures("Checked by"),
        layout.heading("Sources"),
        layout.table({"Model": 42, ">Λ, cGy/(h U)": 23, ">L, mm": 14, "Digest": 18, "Data": 79}, models),
        layout.heading("Every value against the along-away tables"),
        layout.picture(_differences([one for one in checks if len(one.labels) > _LISTED])),
        layout.heading("Values one by one"),
        layout.note("Volumes are in cc, doses in Gy, and V indices in % unless they say otherwise."),
        *layout.side_by_side([[layout.text(one.subject, is_bold=True), _values(one)] for one in listed], 2),
    ]
    return layout.document("Commissioning record", "Commissioning record", parts)


def _values(check: Check) -> layout.Part:
    rows = [
        (label, f"{expected:.4f}", f"{found:.4f}", f"{difference_pct:+z.2f} %")
        for label, expected, found, difference_pct in zip(
            check.labels, check.expected, check.found, check.differences_pct, strict=True
        )
    ]
    return layout.table({"Index": 22, ">Expected": 20, ">Found": 19, ">Difference": 21}, rows)


def _differences(checks: Sequence[Check]) -> Figure:
    figure = layout.new_figure(18 + 7 * len(checks))
    axes = figure.subplots()
    for row, check in enumerate(checks):
        spread = np.linspace(-0.3, 0.3, len(check.labels))
        axes.plot(
            check.differences_pct, row + spread, ".", markersize=2, color=layout.GOOD if check.passed else layout.BAD
        )
        axes.vlines([-check.tolerance_pct, check.tolerance_pct], row - 0.5, row + 0.5, color="0.3", linewidth=1)
    axes.set_yticks(range(len(checks)), [literal(check.subject) for check in checks])
    axes.set(xlabel="Computed less published (%); the lines are the tolerance", ylim=(len(checks) - 0.5, -0.5))
    axes.grid(axis="x", alpha=0.25)
    return figure
