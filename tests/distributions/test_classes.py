"""The three classes as a subclass, an editor and a caller of lmom_fit see them."""

import inspect
import re
import warnings

import numpy as np
import pytest
from scipy import optimize, stats

from llfit import FitWarning, expllogis, glo, llogis
from llfit._estimation.table import ESTIMATORS

X = stats.fisk.rvs(3, scale=5, size=25, random_state=0)
EACH = pytest.mark.parametrize("dist", [llogis, expllogis, glo], ids=lambda dist: dist.name)


def first_point(dist, *guesses, **keywords):
    seen = []

    def optimizer(func, x0, args=(), disp=0):
        seen.append(list(x0))
        return x0

    dist.fit(X, *guesses, optimizer=optimizer, **keywords)
    return seen[0]


@EACH
def test_one_base_lies_between_each_class_and_scipy(dist):
    assert type(dist).__mro__[2] is stats.rv_continuous
    assert "_fitstart" in vars(type(dist))


def test_the_optimizer_starts_from_the_fitstart_of_a_subclass():
    class Started(type(llogis)):
        def _fitstart(self, data, args=None):
            return 2.5, -1.0, 7.0

    dist = Started(a=0.0, name="started", shapes="c")
    assert first_point(dist) == [2.5, -1.0, 7.0]
    assert first_point(dist, 4.0, floc=0) == [4.0, 7.0]
    assert dist.fit(X, floc=0, optimizer=optimize.fmin) == pytest.approx(stats.fisk.fit(X, floc=0), rel=1e-3)


def test_the_default_start_respects_the_fixed_parameters():
    c, _, scale = llogis.fit(X, floc=0)
    assert first_point(llogis, floc=0) == [c, scale]


@EACH
def test_public_methods_are_written_out_with_short_signatures(dist):
    names = ["pdf", "logpdf", "cdf", "sf", "ppf", "isf", "hazard", "cumhazard", "gini", "mode"]
    frozen = dist(*[0.5] * dist.numargs)
    for method in [dist.fit, dist.using, *(getattr(owner, name) for owner in (dist, frozen) for name in names)]:
        source = inspect.getsource(method)
        assert f"def {method.__name__}(" in source
        assert method.__doc__.splitlines()[0] in source
        assert "_SupportsArray" not in str(inspect.signature(method))


def test_the_help_of_fit_lists_the_table_of_estimators():
    text = " ".join(llogis.fit.__doc__.split())
    for name, row in ESTIMATORS.items():
        features = ["free loc"] * row.free_loc + ["censoring"] * row.censored
        features += ["right-censoring"] * (row.right_censored and not row.censored)
        features += [*(f"f{held}" for held in row.fixable), *row.families[1:], *row.keywords]
        assert f"- ``{name}``: {row.title}." + f" Supports {', '.join(features)}." * bool(features) in text


@pytest.mark.parametrize("dist", [llogis, glo], ids=["llogis", "glo"])
@pytest.mark.parametrize(
    "keywords",
    [
        {"data": [1.0, 2.0]},
        {"data": [3.0] * 5},
        {"data": [1.0, 1, 1, 1, 9]},
        {"data": [1.0, 2, 4, np.nan]},
        {"data": [1.0, 2, 4, np.inf]},
        {"data": [[1.0, 2], [3.0]]},
        {"data": [0.0, 5, 5.1, 5.2, 5.3, 5.4, 5.5, 5.6, 5.7, 60]},
        {"data": stats.CensoredData([1.0, 2, 4], right=[5.0])},
        {"lmom_ratios": [[1, 0.2, 0.1], [1, 0.3, 0.1]]},
    ],
)
def test_lmom_fit_advises_no_keyword_that_it_lacks(dist, keywords):
    with warnings.catch_warnings(), pytest.raises((ValueError, stats.FitError, UserWarning)) as caught:
        warnings.simplefilter("error")
        dist.lmom_fit(**keywords)
    assert not re.search(r"\w=|'mle'|'mps'|\bf(c|k|loc|scale)\b", str(caught.value))


@pytest.mark.parametrize(
    "call",
    [
        lambda one: llogis.sf(one, 2),
        lambda one: llogis(2, scale=one).hazard(3),
        lambda one: glo.ppf(0.9, 0.1, loc=one),
        lambda one: expllogis.mgf(-one, 2, 3),
        lambda one: llogis.expect(args=(2,), ub=one),
    ],
)
def test_a_physical_unit_draws_the_warning_that_fit_gives(call):
    units = pytest.importorskip("astropy.units")
    with pytest.warns(FitWarning, match="has the unit 'd', which is ignored") as caught:
        assert call(1 * units.day) == call(1.0)
    assert caught[0].filename == __file__
    assert call(1 * units.dimensionless_unscaled) == call(1.0)
