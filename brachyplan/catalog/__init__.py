"""Reads and checks source, protocol and parameter set files, shipped or the user's own.

Each kind has a module. Begin with `files.py`, which finds a file and checks its tables.
"""

from brachyplan.catalog.files import resource_path
from brachyplan.catalog.parameter_sets import load_parameter_set, parameter_set_names, parameter_set_toml
from brachyplan.catalog.protocols import DEFAULT_PROTOCOL, load_protocol, protocol_names, protocol_toml
from brachyplan.catalog.sources import known_sources, load_source
from brachyplan.catalog.typed_text import read_text

__all__ = [
    "DEFAULT_PROTOCOL",
    "known_sources",
    "load_parameter_set",
    "load_protocol",
    "load_source",
    "parameter_set_names",
    "parameter_set_toml",
    "protocol_names",
    "protocol_toml",
    "read_text",
    "resource_path",
]
