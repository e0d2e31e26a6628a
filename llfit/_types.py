"""Type aliases."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]  # or a NumPy scalar, which behaves as one without axes
# A number or an array, in code that broadcasts and so serves both.
Numbers = float | Array
# Positions, a mask or a slice along one axis.
Index = NDArray[np.intp] | NDArray[np.bool_] | slice
# Keywords on their way to the function that checks or uses them.
Options = dict[str, Any]
# What a pickle holds of an object: plain data, by name.
State = dict[str, Any]
Seed = int | np.random.Generator | np.random.RandomState | None
