"""Another path to some names of `table`."""

from .table import column_for

__all__ = ["column_for"]
