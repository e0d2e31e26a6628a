"""Another path to some names of `fitting`."""

from .fitting import fit_one, one_sample

__all__ = ["fit_one", "one_sample"]
