"""Another path to some names of `readers`."""

from .readers import read_sample

__all__ = ["read_sample"]
