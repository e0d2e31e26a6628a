"""The plots of `glo`, whose support may end on either side."""

import numpy as np
import pytest
from scipy import special
from scipy.spatial import distance

from llfit import GeneralizedLogistic, datasets
from llfit._plots.kinds import KINDS

from ..asserts import assert_allclose
from ..samples import caveats_allowed

FLOODS = datasets.scotland_flood()
LOW_OUTLIER = np.array([12, 55, 58, 60, 61, 63, 66, 70, 75, 84, 110, 290])


def fitted(x, method="lmom"):
    with caveats_allowed():
        return GeneralizedLogistic(x).fit(method=method, n_resamples=200)


def band(ax):
    """The positions of a band, and its lowest and highest level at each."""
    corners = ax.collections[0].get_paths()[0].vertices
    x = np.unique(corners[:, 0])
    levels = [corners[corners[:, 0] == each, 1] for each in x]
    return x, np.array([min(pair) for pair in levels]), np.array([max(pair) for pair in levels])


@pytest.mark.slow
@pytest.mark.parametrize("sign", [1, -1])
def test_every_kind_has_finite_axes(sign):
    res = fitted(sign * LOW_OUTLIER)
    for kind in (*KINDS, "contour"):
        with caveats_allowed():
            ax = res.plot(kind)
        assert np.isfinite([ax.get_xlim(), ax.get_ylim()]).all()


def test_probability_paper_is_straight_and_mirrored():
    right, left = (fitted(sign * FLOODS).plot("probability") for sign in (1, -1))
    assert (right.get_xlabel(), left.get_xlabel()) == ("Value - 62.35", "-62.35 - Value")
    assert left.xaxis_inverted() and not right.xaxis_inverted()
    assert_allclose(left.lines[0].get_xdata()[::-1], right.lines[0].get_xdata())
    gap, probability = left.lines[1].get_data()
    slopes = np.diff(special.logit(probability)) / np.diff(np.log(gap))
    assert_allclose(slopes, -1 / fitted(-FLOODS).params[0])


@pytest.mark.parametrize(
    ("sign", "kind", "note"),
    [
        (1, "probability", "1 at or below 29.27, not shown"),
        (-1, "probability", "1 at or above -29.27, not shown"),
        (-1, "residuals", "1 above -29.27, infinite, not shown"),
    ],
)
def test_a_value_outside_the_support_is_counted(sign, kind, note):
    with caveats_allowed():
        ax = fitted(sign * LOW_OUTLIER).plot(kind)
    assert note in [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize("sign", [1, -1])
def test_bands_do_not_flare_out_at_the_end_of_the_support(sign):
    res = fitted(sign * FLOODS)
    with caveats_allowed():
        x, lower, upper = band(res.plot("sf"))
        pointwise = res.sf(x)
    assert (np.diff([lower, upper]) <= 0).all()
    assert (pointwise["upper"] - pointwise["lower"]).max() > 0.9 > 0.4 > (upper - lower).max()
    central = pointwise["estimate"].between(0.2, 0.8).to_numpy()
    assert_allclose(np.transpose([lower, upper])[central], pointwise[["lower", "upper"]][central])


@pytest.mark.parametrize("params", [("k", "scale"), ("k", "loc"), ("loc", "scale")])
def test_contour_labels_keep_apart_where_the_lines_run_together(params):
    with caveats_allowed():
        ax = GeneralizedLogistic(FLOODS).fit().plot("contour", params=params)
    assert sorted(text.get_text()[-4:-2] for text in ax.texts) == ["50", "80", "95", "99"]
    assert distance.pdist(ax.transLimits.transform([text.get_position() for text in ax.texts])).min() > 0.1
