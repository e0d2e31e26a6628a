import numpy as np
import pytest


@pytest.fixture(autouse=True)
def _silence_numpy():
    """The formulas leave this to their callers."""
    with np.errstate(all="ignore"):
        yield
