"""Another path to some names of `fitting`."""

from .fitting import fit_many, warn_of_series

__all__ = ["fit_many", "warn_of_series"]
