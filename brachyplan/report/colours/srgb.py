"""Colours as numbers, and as the eye sees them."""

import numpy as np
from numpy.typing import ArrayLike

from brachyplan.model.arrays import Floats

Rgb = tuple[int, int, int]

# From linear sRGB to the cones' responses, and from their cube roots to Björn Ottosson's Oklab.
_TO_CONES = np.array([[0.412221, 0.536333, 0.051446], [0.211903, 0.680700, 0.107397], [0.088302, 0.281719, 0.629979]])
_TO_OKLAB = np.array(
    [[0.210454, 0.793618, -0.004072], [1.977998, -2.428592, 0.450594], [0.025904, 0.782772, -0.808676]]
)


def rgb(colour: str) -> Rgb:
    """The red, green and blue of "#rrggbb", each from 0 to 255."""
    red, green, blue = bytes.fromhex(colour.removeprefix("#"))
    return red, green, blue


def luminance(colours_rgb: ArrayLike) -> Floats:
    """The relative luminance of each colour, from 0 for black to 1 for white."""
    return np.asarray(_linear(colours_rgb) @ [0.2126, 0.7152, 0.0722])


def oklab(colours_rgb: ArrayLike) -> Floats:
    """Lightness, green to red, and blue to yellow. Equal distances look about equally large, and white has length 1."""
    return np.asarray(np.cbrt(_linear(colours_rgb) @ _TO_CONES.T) @ _TO_OKLAB.T)


def _linear(colours_rgb: ArrayLike) -> Floats:
    shares = np.asarray(colours_rgb) / 255
    return np.asarray(np.where(shares <= 0.04045, shares / 12.92, ((shares + 0.055) / 1.055) ** 2.4))
