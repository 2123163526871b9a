"""The channels' names under the bars of dwell times, placed so that none touches another."""

from collections import Counter
from collections.abc import Sequence

from PySide6.QtGui import QFontMetrics

_GAP_PX = 4


def spaced_names(names: Sequence[str], centres_px: Sequence[float], metrics: QFontMetrics) -> list[str]:
    """A text of up to two lines for each name. One that has no room in the first line drops to the second, or is empty.

    A name of several words takes both lines, since an ovoid is narrower than its name. Where even so there is no room,
    the words that names share are left out: "Left" and "Right".
    """
    if all(texts := _placed(names, centres_px, metrics)):
        return texts
    counts = Counter(word for name in names for word in name.split())
    shorter = [" ".join(word for word in name.split() if counts[word] == 1) or name for name in names]
    return _placed(shorter, centres_px, metrics)


def _placed(names: Sequence[str], centres_px: Sequence[float], metrics: QFontMetrics) -> list[str]:
    texts, free_px = [], [-float("inf")] * 2
    for name, centre_px in zip(names, centres_px, strict=True):
        words = name.split(maxsplit=1)
        half_px = max(map(metrics.horizontalAdvance, words)) / 2
        choices = [(0, 1)] if len(words) > 1 else [(0,), (1,)]
        lines = next((lines for lines in choices if all(free_px[line] <= centre_px - half_px for line in lines)), ())
        for line in lines:
            free_px[line] = centre_px + half_px + _GAP_PX
        texts.append("\n" * lines[0] + "\n".join(words) if lines else "")
    return texts
