"""Type aliases."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
# A scalar or an array, in code that broadcasts and so serves both.
Numbers = Any
