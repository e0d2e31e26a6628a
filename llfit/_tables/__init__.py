"""The one way in for tables: a model's arguments, formulas and new rows, as aligned and checked arrays."""

from .covariates import Covariates
from .frames import columns_of
from .missing import MissingValueError
from .observations import NewRows, Observations
from .reading import PER_ROW, read_arrays, read_formula

__all__ = [
    "PER_ROW",
    "Covariates",
    "MissingValueError",
    "NewRows",
    "Observations",
    "columns_of",
    "read_arrays",
    "read_formula",
]
