"""The one way in for tables: a model's arguments, formulas and new rows, as aligned and checked arrays."""

from .design import Covariates
from .observations import NewRows, Observations
from .readers import PER_ROW, MissingValueError, read_arrays, read_formula, read_sample
from .table import as_table, column_for, columns_of, dimensions, is_table

__all__ = [
    "PER_ROW",
    "Covariates",
    "MissingValueError",
    "NewRows",
    "Observations",
    "as_table",
    "column_for",
    "columns_of",
    "dimensions",
    "is_table",
    "read_arrays",
    "read_formula",
    "read_sample",
]
