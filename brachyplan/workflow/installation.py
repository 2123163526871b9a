"""What this installation offers: its device, its compiled kernels, and the files that ship with it."""

from brachyplan.catalog import known_sources as known_sources
from brachyplan.catalog import parameter_set_names as parameter_set_names
from brachyplan.catalog import protocol_names as protocol_names
from brachyplan.catalog import resource_path as resource_path
from brachyplan.catalog.templates import DEFAULT_TEMPLATE as DEFAULT_TEMPLATE
from brachyplan.catalog.templates import load_template as load_template
from brachyplan.catalog.templates import template_names as template_names
from brachyplan.planning.kernels import prepare_kernels as prepare_kernels
from brachyplan.planning.kernels import prepare_planner_kernels as prepare_planner_kernels
from brachyplan.planning.run import COMPILING as COMPILING
from brachyplan.workflow.devices import choose_device as choose_device
