"""A start that is given to the search saves steps, and changes no estimate."""

import numpy as np
import pytest

from llfit._data.batch import Batch
from llfit._data.spec import Predictor, Spec, orthogonal_basis
from llfit._families.cure import CURE
from llfit._mle import local
from llfit._mle.likelihood import Derivatives
from llfit._mle.maximum import maximum
from llfit._mle.newton import newton_move

from ..asserts import assert_allclose


def regressions(cured_shares, n=400):
    rng = np.random.default_rng(0)
    exog = np.column_stack([np.ones(n), rng.normal(size=n)])
    basis = orthogonal_basis(exog, ["const", "x"])
    shape = (len(cured_shares), n)
    lives = np.exp(exog[:, 1] / 2 + rng.logistic(size=shape) / 2)
    lives[rng.random(shape) < np.array(cured_shares)[:, None]] = np.inf
    ends = rng.uniform(0, 15, shape)
    spec = Spec(CURE, {"loc": 0.0}, {"scale": Predictor(basis.rows(exog), basis)})
    return Batch(np.minimum(lives, ends), spec, np.where(lives < ends, lives, np.inf))


def counted_maximum(monkeypatch, batch, start):
    counts = []
    derivatives = local.derivatives

    def counted(part, params):
        counts.append(len(params))
        return derivatives(part, params)

    with monkeypatch.context() as patch, np.errstate(all="ignore"):
        patch.setattr(local, "derivatives", counted)
        return maximum(batch, start=start), sum(counts)


def test_a_start_saves_steps_and_changes_no_estimate(monkeypatch):
    batch = regressions([0.3, 0.3, 0, 0.3, 0])
    expected, steps = counted_maximum(monkeypatch, batch, None)
    found, fewer_steps = counted_maximum(monkeypatch, batch, expected.params[:1])
    assert fewer_steps < steps
    useless, _ = counted_maximum(monkeypatch, batch, np.full((1, batch.spec.width), np.nan))
    for params, status in (found, useless):
        assert_allclose(params, expected.params, atol=1e-7)
        assert (status == expected.status).all()


@pytest.mark.parametrize("radius", [0.1, 100.0])
def test_newtons_step_is_the_same_for_one_row_as_among_many(radius):
    rng = np.random.default_rng(1)
    factors = rng.normal(size=(20, 5, 9))
    here = Derivatives(np.zeros(20), rng.normal(size=(20, 5)), -factors @ factors.swapaxes(1, 2))
    room = dict.fromkeys(range(5))
    among_many = newton_move(here, room, radius)
    alone = newton_move(Derivatives(*(part[:1] for part in here)), room, radius)
    for one, many in zip(alone, among_many, strict=True):
        assert_allclose(one[0], many[0], rtol=1e-9)
    if radius > 1:
        assert_allclose(alone.step[0], np.linalg.solve(-here.hessian[0], here.gradient[0]), rtol=1e-9)
