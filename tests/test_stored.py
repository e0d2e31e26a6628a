"""Pickles written by released versions still open. Add a file for each release, and never rewrite one."""

import pickle
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from llfit import datasets


@pytest.mark.parametrize(
    "path", sorted((Path(__file__).parent / "stored").glob("*.pickle")), ids=lambda path: path.stem
)
def test_released_pickles_open(path):
    stored = pickle.loads(path.read_bytes())
    assert_allclose(stored["using"].fit(datasets.insulating_fluid()), (1.0946293, 0, 5.8951915), rtol=1e-7)
    assert stored["frozen"].hazard(10) == pytest.approx(0.1)
    assert_allclose(stored["flood"].bse, [0.72732, 8.34890], rtol=1e-5)
    assert stored["flood"].quantile(0.5, method="pivot")["estimate"].item() == pytest.approx(128.59299)
    assert "204.9" in stored["repairs"].summary().as_text()
    assert stored["regression"].median({"x": [1]})["estimate"].item() == pytest.approx(6)
