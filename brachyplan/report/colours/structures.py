"""The colours of structures, in the window and on paper."""

from functools import cache, lru_cache

import numpy as np

from brachyplan.model.arrays import Floats, Mask
from brachyplan.model.case import Case
from brachyplan.report.colours.isodoses import Isodoses
from brachyplan.report.colours.srgb import Rgb, luminance, oklab, rgb

_LUMINANCES = (0.14, 0.28)  # a contrast of at least 3 with both a dark panel and white paper
_LEAST_CHROMA = 0.1  # a greyer line is lost in an image
_GREY_CHROMA = 0.04  # below it, a colour has no hue to speak of
_FROM_ISODOSE_DEG = 20  # under half the widest gap that the most levels can leave
_FROM_ISODOSE = 0.15  # in Oklab, as is the next
_FROM_STRUCTURE = 0.13


def structure_colours(case: Case, isodoses: Isodoses) -> dict[int, Rgb]:
    """Each structure's colour, by ROI number.

    It is the nearest to the planning system's that shows on dark and on white, and is unlike every isodose line's and
    the other structures'. Those with a role choose first.
    """
    structures = list(dict.fromkeys([*case.roles.values(), *case.structures]))
    colours = _nearest_free(tuple(structure.colour_rgb for structure in structures), isodoses.colours)
    return {structure.number: colour for structure, colour in zip(structures, colours, strict=True)}


@lru_cache(maxsize=4)
def _nearest_free(wanted_rgb: tuple[Rgb, ...], isodose_colours: tuple[str, ...]) -> tuple[Rgb, ...]:
    candidates_rgb, candidates = _legible()
    is_clear = _is_clear_of(oklab([rgb(colour) for colour in isodose_colours]), candidates)
    candidates_rgb, candidates = candidates_rgb[is_clear], candidates[is_clear]
    from_taken, chosen = np.full(len(candidates), np.inf), []
    for wanted in oklab(wanted_rgb):
        is_free = from_taken >= min(_FROM_STRUCTURE, 0.9 * from_taken.max())  # many structures must stand closer
        best = np.where(is_free, np.linalg.norm(candidates - wanted, axis=1), np.inf).argmin()
        from_taken = np.minimum(from_taken, np.linalg.norm(candidates - candidates[best], axis=1))
        red, green, blue = map(int, candidates_rgb[best])
        chosen.append((red, green, blue))
    return tuple(chosen)


def _is_clear_of(isodoses: Floats, candidates: Floats) -> Mask:
    """Which candidates are far from every isodose colour, in hue and as a whole. Both are in Oklab."""
    hued = isodoses[np.hypot(*isodoses[:, 1:].T) >= _GREY_CHROMA]
    turns = (candidates[:, None, 1:] @ [1, 1j]) / (hued[:, 1:] @ [1, 1j])
    has_own_hue = (np.abs(np.angle(turns, deg=True)) >= _FROM_ISODOSE_DEG).all(axis=1)
    distances = np.linalg.norm(candidates[:, None] - isodoses, axis=2).min(axis=1)
    return np.asarray(has_own_hue & (distances >= min(_FROM_ISODOSE, 0.9 * distances[has_own_hue].max())))


@cache
def _legible() -> tuple[Floats, Floats]:
    """A lattice of the colours that show on any ground, in sRGB and in Oklab."""
    lattice_rgb = np.mgrid[0:255:24j, 0:255:24j, 0:255:24j].reshape(3, -1).T.round()
    lattice, luminances = oklab(lattice_rgb), luminance(lattice_rgb)
    is_legible = (np.clip(luminances, *_LUMINANCES) == luminances) & (np.hypot(*lattice[:, 1:].T) >= _LEAST_CHROMA)
    return lattice_rgb[is_legible], lattice[is_legible]
