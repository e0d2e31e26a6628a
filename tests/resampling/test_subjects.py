"""Start-stop rows are resampled by subject, or refused by name."""

from dataclasses import replace

import numpy as np
import pytest

from llfit import llogis
from llfit._data.batch import Batch
from llfit._data.spec import Predictor, Spec, orthogonal_basis
from llfit._estimation.plan import plan_for
from llfit._resampling.samplers import resamples
from llfit._resampling.subjects import can_be_joined

SPEC = Spec(llogis.family, {"loc": 0.0})
PARAMS = np.array([[3.0, 0.0, 10.0]])
LIVES = llogis.rvs(3, scale=10, size=20, random_state=0)
WHOLE = Batch(np.minimum(LIVES, 15)[None], SPEC, np.where(LIVES > 15, np.inf, LIVES)[None])
# Each subject has a row up to half its time, and another from there.
SPLIT = Batch(
    np.hstack([WHOLE.x / 2, WHOLE.x]),
    SPEC,
    np.hstack([np.full((1, 20), np.inf), WHOLE.upper]),
    entry=np.hstack([np.zeros((1, 20)), WHOLE.x / 2]),
    subjects=np.tile(np.arange(20), (1, 2)),
)


def drawn(batch, parametric):
    ((_, resampled),) = resamples(batch, PARAMS, 50, 1, parametric)
    return resampled


def test_parametric_resamples_are_those_of_the_rows_before_they_were_split():
    of_split, of_whole = drawn(SPLIT, True), drawn(WHOLE, True)
    np.testing.assert_array_equal([of_split.x, of_split.upper], [of_whole.x, of_whole.upper])
    assert of_split.entry is None


def test_nonparametric_resamples_pick_whole_subjects():
    counts = drawn(SPLIT, False).weights
    np.testing.assert_array_equal(counts[:, :20], counts[:, 20:])
    assert (counts.sum(axis=1) == 40).all()
    assert counts.max() > 1


@pytest.mark.slow
@pytest.mark.parametrize("count", [1, 2, 100])
def test_the_bootstrap_correction_does_not_depend_on_the_split(count):
    def correction(batch):
        batch = replace(batch, weights=np.full(batch.x.shape, float(count)))
        boot = plan_for("boot", {"rng": 0, "n_resamples": 4000}, batch)(batch).params[0, 0]
        return np.log(boot / plan_for("mle", {}, batch)(batch).params[0, 0])

    error = 0.25 / np.sqrt(count * 4000)  # of the mean of log c over the resamples
    assert correction(SPLIT) == pytest.approx(correction(WHOLE), abs=5 * error)


def with_covariate(values):
    exog = np.column_stack([np.ones(40), values])
    basis = orthogonal_basis(exog, ["one", "z"])
    return replace(SPLIT, spec=replace(SPEC, predictors={"scale": Predictor(basis.rows(exog), basis)}))


@pytest.mark.parametrize(
    ("batch", "reason"),
    [
        (with_covariate(np.arange(40) < 20), "a covariate changes"),
        (replace(SPLIT, entry=1.1 * SPLIT.entry), "gaps"),
        (replace(SPLIT, upper=SPLIT.x), "after a failure"),
        (replace(SPLIT, rtrunc=np.full((1, 40), 99.0)), "right-truncated"),
        (replace(SPLIT, weights=np.arange(1.0, 41)[None]), "weights change"),
    ],
)
def test_episodes_that_one_row_cannot_stand_for_are_refused(batch, reason):
    with pytest.raises(ValueError, match=f"subject=.*{reason}"):
        drawn(batch, True)
    assert (can_be_joined(batch), can_be_joined(SPLIT)) == (False, True)
