"""The Python interface. What is named here keeps working in every later release."""

from brachyplan.workflow.api.cases import add_plan, amend, open_case, save
from brachyplan.workflow.api.plans import dwell_times, evaluate, export
from brachyplan.workflow.api.searches import optimize, place_needles, tune

__all__ = [
    "add_plan",
    "amend",
    "dwell_times",
    "evaluate",
    "export",
    "open_case",
    "optimize",
    "place_needles",
    "save",
    "tune",
]
