"""Another path to some names of `table`."""

from .table import as_table, dimensions, is_table

__all__ = ["as_table", "dimensions", "is_table"]
