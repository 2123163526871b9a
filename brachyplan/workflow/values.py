"""The values of the lower packages that the command line and the window have to name.

They may import `model` and `evaluation.score` themselves. Whatever computes, they reach through a verb of the workflow.
"""

from brachyplan.dose.device import Device as Device
from brachyplan.evaluation.decay import Decay as Decay
from brachyplan.evaluation.spatial.hot_spots import HotSpot as HotSpot
from brachyplan.evaluation.spatial.second_level import SecondLevel as SecondLevel
from brachyplan.evaluation.uncertainty.robustness import BAND_PCT as BAND_PCT
from brachyplan.evaluation.uncertainty.robustness import Robustness as Robustness
from brachyplan.evaluation.verification.commissioning import Commissioning as Commissioning
from brachyplan.planning.front.curve import Curve as Curve
from brachyplan.planning.front.front import DEFAULT_CONTROL_POINTS as DEFAULT_CONTROL_POINTS
from brachyplan.planning.front.front import MOST_CONTROL_POINTS as MOST_CONTROL_POINTS
from brachyplan.planning.front.front import MOST_SLACK_PCT as MOST_SLACK_PCT
from brachyplan.planning.front.front import TUNING_SECONDS as TUNING_SECONDS
from brachyplan.planning.front.front import Front as Front
from brachyplan.planning.front.front import RunSettings as RunSettings
from brachyplan.planning.front.front import tuning_settings as tuning_settings
from brachyplan.planning.front.named_plans import FIVE_PLANS as FIVE_PLANS
from brachyplan.planning.front.proposal import NeedleRules as NeedleRules
from brachyplan.planning.methods import METHODS as METHODS
from brachyplan.planning.needles.placement import Placement as Placement
from brachyplan.planning.needles.request import NeedleRequest as NeedleRequest
from brachyplan.planning.problem.goals import LEAST_LCI_PCT as LEAST_LCI_PCT
from brachyplan.planning.refine.draft import Draft as Draft
from brachyplan.planning.refine.draft import positions_title as positions_title
from brachyplan.planning.run import Watcher as Watcher
from brachyplan.planning.workspace import ExportRecord as ExportRecord
from brachyplan.planning.workspace import Selection as Selection
from brachyplan.planning.workspace import Workspace as Workspace
