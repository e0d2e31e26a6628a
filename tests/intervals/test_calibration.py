"""A few seeded cells of the calibration study. The whole of it is ``python -m benchmarks.calibration``."""

from collections import Counter

import pytest
from scipy import stats

from benchmarks.calibration import intervals
from benchmarks.calibration.__main__ import main
from benchmarks.calibration.settings import SETTINGS


@pytest.mark.parametrize(("name", "target"), [("progressive", "B10"), ("inspections", "B10"), ("random", "c")])
def test_auto_holds_its_level(name, target):
    counts = intervals.tally(name, 0, 200)
    total = counts[f"{target}/auto/interval"]
    assert total >= 195
    least, most = stats.binom.interval(0.99, total, 0.025)
    for side in ("lower", "upper"):
        assert max(least, 1) <= counts[f"{target}/auto/{side}"] <= most


def test_a_cell_that_misses_is_reported():
    counts = Counter({"B10/auto/interval": 990, "B10/auto/lower": 34, "B10/auto/upper": 25})
    ((line, holds),) = intervals.rows("progressive", counts, 1000)
    assert not holds
    assert "| 3.43 / 2.53 | 0.58 / 0.50 | 10 | 0 | **missed** |" in line


def test_the_command_runs_every_setting(capsys, tmp_path):
    main(["--samples", "1", "--cache", str(tmp_path)])
    first = capsys.readouterr().out
    assert all(setting.title in first for setting in SETTINGS.values())
    main(["intervals", "--samples", "1", "--cache", str(tmp_path)])
    assert capsys.readouterr().out == first
