import numpy as np
import pytest

from brachyplan.model.errors import InputError
from brachyplan.model.protocol.criterion import Use, parse_criterion
from brachyplan.model.protocol.index import Index, grammar, parse_indices
from brachyplan.model.protocol.index.mean_dose import PointDose
from brachyplan.model.protocol.index.time_share import TimeShare

VOLUME_CC, AIM_GY = 40.0, 13.0
WRITTEN = parse_indices("D90%, D2cc[%], V100%, V15Gy[cc], Dmean, Dmean[%]")


@pytest.mark.parametrize(
    ("index", "inputs", "rel"),
    [
        *((index, 200_000, 0.03) for index in WRITTEN[:4]),
        *((index, 50, 1e-9) for index in WRITTEN[4:]),
        (PointDose(position_mm=(0, 0, 0), unit="%"), 1, 1e-9),
        (TimeShare(dwells=(1, 4)), 9, 1e-3),
    ],
    ids=lambda index: (index.name or type(index).__name__) if isinstance(index, Index) else "",
)
def test_the_gradient_agrees_with_finite_differences(index, inputs, rel):
    rng = np.random.default_rng(0)
    values = rng.lognormal(np.log(15), 0.3, (2, inputs))
    change = 0.02 * values * rng.uniform(0.5, 1.5, values.shape) * np.where(np.arange(inputs) % 3 == 1, 0.2, 1)
    above, below = (index.value(values + sign * change, VOLUME_CC, AIM_GY) for sign in (1, -1))
    predicted = np.sum(index.gradient(values, VOLUME_CC, AIM_GY) * change, axis=1)
    assert predicted == pytest.approx((above - below) / 2, rel=rel)


@pytest.mark.parametrize("text", ["D95", "d 0,1 cm³", "V13 Gy", "Dmean", "mean", "Dmax", "Dmin"])
def test_an_index_means_the_same_alone_and_in_a_criterion(text):
    (index,), criterion = parse_indices(text), parse_criterion("rectum", Use.REPORTED, f"{text} < 50%")
    assert (type(index), index.at) == (grammar.KINDS[criterion.kind], criterion.at)
    assert parse_criterion("rectum", Use.REPORTED, str(criterion)) == criterion


@pytest.mark.parametrize("text", ["D", "X90%", "Dmean5", "Vmean", "Dmean[cc]", "D101%", "V100%[Gy]", "D2cc < 5%"])
def test_anything_else_is_no_index(text):
    with pytest.raises(InputError):
        parse_indices(text)


def test_a_new_kind_takes_one_class_and_one_line(monkeypatch):
    class RootMeanSquare(Index):
        def value(self, doses_gy, volume_cc, aim_gy):
            return np.sqrt(np.mean(doses_gy**2, axis=1)) * self.per_gy(aim_gy)

        def gradient(self, doses_gy, volume_cc, aim_gy):
            return doses_gy / np.sqrt(np.sum(doses_gy**2, axis=1) * doses_gy.shape[1])[:, None] * self.per_gy(aim_gy)

    monkeypatch.setitem(grammar.KINDS, "rms", RootMeanSquare)
    doses_gy, criterion = np.array([[1.0, 7.0]]), parse_criterion("rectum", Use.SPARING, "D rms < 4 Gy")
    assert parse_indices("Drms[%]")[0].value(doses_gy, VOLUME_CC, 10) == pytest.approx([50])
    assert (str(criterion), criterion.dose_index.value(doses_gy, VOLUME_CC, 10)) == ("Drms < 4Gy", [5])
