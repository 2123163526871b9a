"""The kinds of channel: needles, and the parts of a gynaecological applicator."""

from enum import StrEnum


class Part(StrEnum):
    """What a channel is. The values stand in workspaces and protocol files."""

    NEEDLE = "needle"
    TANDEM = "tandem"
    OVOID = "ovoid"
    RING = "ring"
    CYLINDER = "cylinder"
