"""The planning aim, wherever it is written for people."""

import math


def aim_gy_text(aim_gy: float) -> str:
    """The aim to 0.01 Gy, as in "6 Gy" for an RT Plan's 6.00156. One that is a whole number of mGy is kept whole."""
    digits = 3 if math.isclose(aim_gy, round(aim_gy, 3)) else 2
    return f"{round(aim_gy, digits):g} Gy"
