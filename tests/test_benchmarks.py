"""The scripts behind docs/papers.md, at sizes that only show that they work."""

import pandas as pd
import pytest
from scipy import stats

from benchmarks.studies import example_figures, reruns

from .asserts import assert_allclose
from .samples import caveats_allowed


def test_reaths_rankings_compare_biases_by_size():
    biases = {"mle": 0.3, "cmle": -0.1, "boot": -0.4, "gm": 0.5}
    cells = pd.DataFrame({"method": biases.keys(), "ours": biases.values()})
    rankings = reruns.reath_rankings(cells.assign(n=8, c=1, target="c", measure="bias"))
    assert rankings.iloc[0].to_dict() == {"cmle beats mle": True, "boot beats mle": False, "mle beats gm": True}


def test_bootstrap_coverage_of_a_corrected_estimator():
    """Zheng's Table 4 has 0.949 for the percentile interval of CSA's shape at n = 20."""
    cells = reruns.zheng_bootstrap_coverage(20, samples=100, resamples=500)
    chosen = cells.query("table == 4 and method == 'csa' and target == 'c' and case == 'pb'")
    assert chosen["ours"].item() == pytest.approx(0.949, abs=0.05)


@pytest.mark.slow
def test_a_figure_shows_the_published_fits():
    with caveats_allowed():
        figures = example_figures.draw_all()
    curves = {line.get_label(): line for line in figures["ma_1"].axes[1].lines}
    x, density = curves["sm_mad"].get_xydata().T
    assert_allclose(density, stats.fisk.pdf(x, 0.7941, scale=6.5), rtol=1e-3)
