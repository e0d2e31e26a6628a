import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_equal

from llfit import expllogis, glo, llogis


@pytest.mark.parametrize(("dist", "shapes"), [(llogis, (3,)), (expllogis, (3, 2)), (glo, (0.2,))])
@pytest.mark.parametrize("name", ["pdf", "logsf", "hazard", "ppf"])
def test_little_more_memory_than_the_result(dist, shapes, name):
    x = np.linspace(0, 1, 1_000_000, dtype=np.float32)
    tracemalloc.start()
    getattr(dist, name)(x, *shapes)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 11 * x.size


@pytest.mark.parametrize("shape", [(2, 3, 20_000), (20_000, 3, 2), (1, 200, 300)])
@pytest.mark.parametrize("name", ["logpdf", "isf"])
def test_blocks_give_what_single_values_do(shape, name):
    rng = np.random.default_rng(0)
    x = rng.uniform(-0.1, 1.1, (shape[0], 1, shape[2]))
    c = rng.uniform(-5, 60, (shape[1], 1))
    scale = rng.lognormal(size=shape[2])
    method = getattr(expllogis, name)
    table = method(x, c, 2, scale=scale)
    assert table.shape == shape
    for i, j, k in rng.integers(shape, size=(100, 3)):
        assert_equal(table[i, j, k], method(x[i, 0, k], c[j, 0], 2, scale=scale[k]))


def test_a_result_too_large_for_memory_is_refused():
    x = np.ones(10**6)
    with pytest.raises(MemoryError, match="how the arguments broadcast"):
        llogis.sf(x, x[:, None])
