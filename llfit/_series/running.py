"""Another path to some names of `fitting`."""

from .fitting import Job, Run, fit_blocks

__all__ = ["Job", "Run", "fit_blocks"]
