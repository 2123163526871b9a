"""The titles and cells of the table of dwell times, which has a row for each channel and a column for each position.

No title is a bare number, so that none can be pasted as a time.
"""

from zlib import crc32

import numpy as np

from brachyplan.model.implant.applicator.channel_names import channel_names
from brachyplan.model.implant.implant import Implant
from brachyplan.model.implant.positions import from_the_tip
from brachyplan.model.names import capitalised
from brachyplan.report.text.times import time_unit

TOTAL = "Total"


def channel_rows(implant: Implant) -> list[tuple[str, list[int]]]:
    """For each channel with positions: its title, such as "Needle 3" or "Left ovoid", and those from the tip."""
    return [
        (f"Needle {name}" if name.isdecimal() else capitalised(name), dwells)
        for name, dwells in zip(channel_names(implant), from_the_tip(implant), strict=True)
        if dwells
    ]


def position_title(column: int) -> str:
    return f"Pos {column + 1}"


def times_title(implant: Implant) -> str:
    """What the times are of, such as "Times in s a pulse at 4070 U"."""
    return f"Times in {time_unit(implant)} at {implant.air_kerma_strength_u:.0f} U"


def corner_title(implant: Implant) -> str:
    """The first cell of a copied table. It ends in a code for where each cell's position lies, to 0.1 mm."""
    places = [
        (title, np.rint(implant.positions_mm[dwells] * 10).astype(int).tolist())
        for title, dwells in channel_rows(implant)
    ]
    return f"{times_title(implant)} for positions {crc32(repr(places).encode()):08X}"


def time_text(time_s: float) -> str:
    """A time to a tenth of a second, or to a hundredth where an imported plan has that."""
    return f"{time_s:.2f}".removesuffix("0")
