"""The one way in for tables: a model's arguments, formulas and new rows, as aligned and checked arrays."""

from .arguments import PER_ROW
from .array_reader import read_arrays
from .covariates import Covariates
from .formula_reader import read_formula
from .frames import columns_of
from .missing import MissingValueError
from .observations import NewRows, Observations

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
