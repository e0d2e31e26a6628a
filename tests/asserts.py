"""NumPy's comparison of arrays, but for its default that nan equals nan."""

from functools import partial

import numpy as np

# A test that compares two of llfit's answers would otherwise pass if both were nan.
assert_allclose = partial(np.testing.assert_allclose, equal_nan=False)
