"""BrachyPlan: bi-objective planning of high-dose-rate brachytherapy. docs/python.md describes this interface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from brachyplan import optim
    from brachyplan.model.errors import InputError
    from brachyplan.workflow.api import (
        add_plan,
        amend,
        dwell_times,
        evaluate,
        export,
        open_case,
        optimize,
        place_needles,
        save,
        tune,
    )

__all__ = [
    "InputError",
    "add_plan",
    "amend",
    "dwell_times",
    "evaluate",
    "export",
    "open_case",
    "optim",
    "optimize",
    "place_needles",
    "save",
    "tune",
]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `brachyplan.optim` and `brachyplan --help` load none of it.
    if name not in __all__:
        raise AttributeError(f"module 'brachyplan' has no attribute '{name}'")
    if name == "optim":
        return import_module("brachyplan.optim")
    return getattr(
        import_module("brachyplan.model.errors" if name == "InputError" else "brachyplan.workflow.api"), name
    )
