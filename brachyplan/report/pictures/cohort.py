"""Every curve of a cohort in one picture: all together, and then a panel for each patient."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from brachyplan.planning.front.cohort_figures import CLASS_SOLUTION, CLINICAL, DIRECT, PatientFigures
from brachyplan.report.pictures.curve import GOLDEN
from brachyplan.report.pictures.figures import as_png
from brachyplan.report.text.cohort_summary import NAMES, cohort_scales

_COLOURS = {DIRECT: "#1f6fb4", "hipo": "#c8452c", "ipsa": "#3a9b55", CLINICAL: "black"}
_LCI_PCT, _LSI_PCT = (-6.0, 5.3), (-32.0, 18.0)
_MOST_PANELS = 99


def curves_png(patients: Mapping[str, PatientFigures]) -> bytes:
    planned = {number: patient for number, patient in patients.items() if not patient.failure}
    panels = {"All patients": list(planned.values())}
    panels |= {number: [planned[number]] for number in list(planned)[:_MOST_PANELS]}
    columns = max(math.ceil(len(panels) ** 0.5), 3)
    rows = math.ceil(len(panels) / columns)
    figure = Figure(figsize=(2.7 * columns + 0.5, 2.3 * rows + 1.3), layout="constrained")
    lci, lsi = cohort_scales(list(planned.values()))
    for index, (title, shown) in enumerate(panels.items()):
        least_lci_pct, most_lci_pct, most_lsi_pct = _edges_pct(shown)
        axes = figure.add_subplot(rows, columns, index + 1)
        axes.set(xlim=(least_lci_pct, most_lci_pct), ylim=(_LSI_PCT[0], most_lsi_pct))
        axes.set_title(title, size=10)
        axes.fill_between([0, most_lci_pct], 0, most_lsi_pct, color=GOLDEN, linewidth=0)
        for patient in shown:
            _draw(axes, patient, is_alone=index > 0)
        if index + columns >= len(panels):
            axes.set_xlabel(lci.axis, size=8)
        if index % columns == 0:
            axes.set_ylabel(lsi.axis, size=8)
    if handles := {line.get_label(): line for axes in figure.axes for line in axes.get_lines()}:
        figure.legend(handles=list(handles.values()), loc="outside upper center", ncols=3, frameon=False)
    return as_png(figure, ["A plan beyond the axes is drawn at their edge."])


def _edges_pct(patients: Sequence[PatientFigures]) -> tuple[float, float, float]:
    """A panel's left, right and top edges: the usual ones, or further out where a curve goes on beyond them."""
    points = [point for patient in patients for curve in patient.curves.values() for point in curve]
    lci_pct, lsi_pct = 1.05 * np.reshape(points, (-1, 2)).T
    return (
        float(lci_pct.min(initial=_LCI_PCT[0])),
        float(lci_pct.max(initial=_LCI_PCT[1])),
        float(lsi_pct.max(initial=_LSI_PCT[1])),
    )


def _draw(axes: Axes, patient: PatientFigures, is_alone: bool) -> None:
    for method, curve in patient.curves.items():
        axes.plot(*np.transpose(curve), color=_COLOURS[method], linewidth=1.2 if is_alone else 0.5, label=NAMES[method])
    for plan in patient.plans:
        at = np.clip(plan.lci_pct, *axes.get_xlim()), np.clip(plan.lsi_pct, *axes.get_ylim())
        style = {"color": _COLOURS[plan.method], "markersize": 4 if is_alone else 2, "clip_on": False}
        if plan.method == CLINICAL:
            axes.plot(*at, "s", label=NAMES[CLINICAL], **style)  # type: ignore[arg-type]
        elif plan.plan.startswith(CLASS_SOLUTION) and is_alone:
            axes.plot(*at, "^", label=NAMES[plan.method].replace("tuned", "class solutions"), **style)  # type: ignore[arg-type]
