"""The former home of these names."""

from .coordinates import Parametrization, finite_covariance
from .differences import DIFFERENCE_STEP, differentiate
from .linear import Linear, of_regression
from .pinned import Pinned

__all__ = [
    "DIFFERENCE_STEP",
    "Linear",
    "Parametrization",
    "Pinned",
    "differentiate",
    "finite_covariance",
    "of_regression",
]
