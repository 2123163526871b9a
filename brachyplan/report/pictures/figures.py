"""What Matplotlib's pictures share."""

from collections.abc import Sequence
from io import BytesIO

from matplotlib.figure import Figure

from brachyplan.model.case import NOT_A_MEDICAL_DEVICE


def literal(text: str) -> str:
    """A name from DICOM, escaped so that Matplotlib shows it as it is.

    Matplotlib would read dollars as maths, and hide a label that starts with a low line.
    """
    return text.replace("$", r"\$").lstrip("_")


def as_png(figure: Figure, warnings: Sequence[str]) -> bytes:
    """The figure as PNG, with the warnings and the disclaimer under it."""
    figure.supxlabel("\n".join([*warnings, NOT_A_MEDICAL_DEVICE]), size=8, color="0.35", wrap=True, parse_math=False)
    stream = BytesIO()
    figure.savefig(stream, format="png", dpi=130)
    return stream.getvalue()
