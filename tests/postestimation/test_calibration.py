"""A few seeded cells of the calibration study. The whole of it is ``python -m benchmarks.calibration``."""

from collections import Counter

import pytest
from scipy import stats

from benchmarks.calibration import intervals
from benchmarks.calibration.__main__ import main


@pytest.mark.slow
@pytest.mark.parametrize(("name", "target"), [("progressive", "B10"), ("inspections", "B10"), ("random", "c")])
def test_auto_holds_its_level(name, target):
    counts = intervals.tally(name, 0, 200)
    total = counts[f"{target}/auto/interval"]
    assert total >= 195
    least, most = stats.binom.interval(0.99, total, 0.025)
    for side in ("lower", "upper"):
        assert max(least, 1) <= counts[f"{target}/auto/{side}"] <= most


def test_a_group_that_misses_is_reported(capsys):
    counts = Counter({"50% quantile/auto/interval": 990, "50% quantile/auto/lower": 74, "50% quantile/auto/upper": 25})
    cells = [cell for cell in intervals.cells_of("drawn-2", counts) if cell.intervals]
    assert not intervals.report_group("three parameters", cells)
    assert "| 7.5 / 2.5 | 990 |" in capsys.readouterr().out


@pytest.mark.slow
def test_the_command_runs_every_setting(capsys, tmp_path):
    main(["--samples", "1", "--figure", str(tmp_path / "spread.png")])
    printed = capsys.readouterr().out
    assert all(setting.title in printed for setting in intervals.EVERY_SETTING.values())
    assert (tmp_path / "spread.png").exists()
