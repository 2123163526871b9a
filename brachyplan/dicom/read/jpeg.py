"""Lossless JPEG and JPEG-LS, as a plug-in for pydicom. Its own are under the GPL, or end the process on damage."""

from functools import cache

import numpy as np
from pydicom.pixels.decoders.base import DecodeRunner, get_decoder
from pydicom.uid import JPEGExtended12Bit, JPEGLossless, JPEGLosslessSV1, JPEGLSLossless, JPEGLSNearLossless

_CODECS = dict.fromkeys((JPEGLossless, JPEGLosslessSV1, JPEGExtended12Bit), "jpeg8_decode")
_CODECS |= dict.fromkeys((JPEGLSLossless, JPEGLSNearLossless), "jpegls_decode")
PLUGIN = "imagecodecs"
DECODER_DEPENDENCIES = dict.fromkeys(_CODECS, (PLUGIN,))  # pydicom asks for this, and for `is_available`


def is_available(syntax: str) -> bool:
    return syntax in _CODECS


@cache
def plugin_for(syntax: str) -> str:
    """The name of our decoder for a transfer syntax; empty where pydicom's own choice will do."""
    if not is_available(syntax):
        return ""
    get_decoder(syntax).add_plugin(PLUGIN, (__name__, "decode_frame"))
    return PLUGIN


def decode_frame(encoded: bytes, runner: DecodeRunner) -> bytes:
    import imagecodecs

    # With room given, a header that promises a vast image is an error.
    shape = (runner.rows, runner.columns, runner.samples_per_pixel)[: 2 + (runner.samples_per_pixel > 1)]
    decode, cell = getattr(imagecodecs, _CODECS[runner.transfer_syntax]), f"u{runner.bits_allocated // 8}"
    try:
        pixels = decode(encoded, out=np.empty(shape, cell))
    except ValueError:  # eight bits of precision, in cells of sixteen
        pixels = decode(encoded, out=np.empty(shape, np.uint8))
    runner.set_option("planar_configuration", 0)
    return bytes(pixels.astype(cell).tobytes())
