"""Pickles written by released versions still open. Add a file for each release, and never rewrite one."""

import gzip
import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from llfit import datasets, expllogis, glo, llogis

from ..asserts import assert_allclose
from ..samples import caveats_allowed, sample
from . import write_weighted
from .extensions import quartiles
from .write import answers_of, numbers_of, stored_distributions, stored_features


@pytest.mark.parametrize("path", sorted((Path(__file__).parent).glob("*.pickle")), ids=lambda path: path.stem)
def test_released_pickles_open(path):
    stored = pickle.loads(path.read_bytes())
    assert_allclose(stored["using"].fit(datasets.insulating_fluid()), (1.0946293, 0, 5.8951915), rtol=1e-7)
    assert stored["frozen"].hazard(10) == pytest.approx(0.1)
    assert_allclose(stored["flood"].bse, [0.72732, 8.34890], rtol=1e-5)
    assert stored["flood"].quantile(0.5, method="pivot")["estimate"].item() == pytest.approx(128.59299)
    assert "204.9" in stored["repairs"].summary().as_text()
    assert stored["regression"].median({"x": [1]})["estimate"].item() == pytest.approx(6)


ARCHIVES = {path.name: path for path in sorted((Path(__file__).parent).glob("*.pickle.gz"))}


@pytest.fixture(scope="module", params=ARCHIVES)
def archive(request):
    return pickle.loads(gzip.decompress(ARCHIVES[request.param].read_bytes()))


@pytest.mark.slow
def test_results_give_the_numbers_of_their_release(archive):
    for name, content in archive["results"].items():
        expected = archive["numbers"][name]
        with caveats_allowed():
            result = pickle.loads(pickle.dumps(pickle.loads(content)))
            found = numbers_of(result)
            assert "Log-Likelihood" in result.summary().as_text()
        assert found.pop("text") == expected["text"], name
        for key, value in found.items():
            # A fit at a limit of its family had no default limits, and now has those of "auto".
            is_new = np.isnan(expected[key]) & np.isnan(expected["bse"]).all()
            if key in ("conf_int", "quantile", "sf") and is_new.any():
                assert not np.isnan(value[:, -2:]).any()
                value = np.where(is_new, np.nan, value)
            assert_allclose(value, expected[key], rtol=1e-6, err_msg=f"{name}: {key}", equal_nan=True)
    if "features" in archive:  # since 1.0.0
        check_features(archive["features"], archive["frozen"])


def check_features(features, frozen):
    for name, content, expected in features:
        with caveats_allowed():
            result = pickle.loads(pickle.dumps(pickle.loads(content)))
            found = answers_of(name, result)
            text = " ".join(result.summary().as_text().split())
        assert found.keys() == expected.keys(), name
        for question, answer in found.items():
            assert_allclose(answer, expected[question], rtol=1e-5, err_msg=f"{name}: {question}", equal_nan=True)
        assert ("no acceleration factor" in text) == (name == "subjects")
    for name, (dist, cdf) in frozen.items():
        assert dist.cdf(9) == pytest.approx(cdf), name
    x = sample(30, c=5)
    assert frozen["using a function"][0].dist.fit(x) == llogis.fit(x, method=quartiles)


@pytest.mark.slow
def test_what_the_next_release_will_store_opens():
    with caveats_allowed():
        stored = pickle.dumps((stored_features(), stored_distributions()))
    check_features(*pickle.loads(stored))


def test_models_refit(archive):
    for name, model in archive["models"].items():
        expected = archive["numbers"][name]
        assert_allclose(model.fit(method=expected["text"][0]).params, expected["params"], rtol=1e-7)


def test_tests_summaries_and_distributions(archive):
    x = sample(30, c=5)
    assert archive["test"].statistic == pytest.approx(stats.ks_1samp(x, stats.fisk(*llogis.fit(x, floc=0)).cdf)[0])
    assert (archive["test"].name, archive["test"].n_resamples) == ("ks", 99)
    assert "C(arm)[T.b]" in archive["summary"].as_html()
    assert archive["using"].fit([*x, np.nan]) == llogis.fit(x, method="pe", quantiles=(0.2, 0.8), floc=-1)
    assert archive["using, frozen"].cdf(10) == pytest.approx(0.25)
    assert archive["using, frozen"].dist.fit(x) == expllogis.fit(x, method="mps", floc=0)
    assert [dist.name for dist in archive["distributions"]] == ["llogis", "expllogis"]
    if "glo" in archive:
        assert archive["glo"].support()[1] == pytest.approx(20)
        assert archive["glo"].dist.fit(x) == glo.fit(x, method="lmom")
    assert archive["method"](x) == llogis.fit(x)


@pytest.mark.parametrize("cov_type", ["sandwich", "nonrobust"])
def test_sampling_weights_stored_at_their_own_scale(cov_type):
    stored = pickle.loads(gzip.decompress((Path(__file__).parent / "0.2.0.weighted.gz").read_bytes()))[cov_type]
    with caveats_allowed():
        today = write_weighted.numbers_of(write_weighted.weighted_fit(cov_type))
        for name, expected in (("whole", today), ("removed", stored["numbers"])):
            opened = pickle.loads(stored[name])
            for result in (opened, pickle.loads(pickle.dumps(opened))):
                assert_allclose(write_weighted.numbers_of(result), expected, rtol=1e-7)
                assert " ".join(result.summary().as_text().split()).count("their own scale") == (name == "removed")
