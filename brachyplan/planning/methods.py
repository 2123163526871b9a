"""The methods that a run can use. A new one is a stage in a file of its own, and a line in `METHODS`."""

from dataclasses import dataclass
from functools import partial

from brachyplan.model.protocol.penalties import PLANNERS
from brachyplan.planning.penalty.tuning import tune
from brachyplan.planning.stages import evolution
from brachyplan.planning.stages.stage import Stage

GRADIENT, SECOND_LEVEL = "Gradient descent", "Second level"  # the titles of the stages that the methods share
NO_STAGE = "scaling alone, with no search"  # stands for the stages of a run that ended before its first step


@dataclass(frozen=True)
class Method:
    """A way to search, by the title that people see."""

    title: str
    search: Stage | None  # after the descent; None for the descent alone
    is_tuning: bool = False  # of a penalty planner, which has no descent and takes no constraints


METHODS = {
    "mo-gomea": Method("MO-GOMEA", evolution.mo_gomea),
    "bezea": Method("BezEA", evolution.bezea),
    "uhv-gomea": Method("UHV-GOMEA", evolution.uhv_gomea),
    "gradient": Method(GRADIENT, None),
    **{planner: Method(f"{name} tuning", partial(tune, planner), is_tuning=True) for planner, name in PLANNERS.items()},
}
