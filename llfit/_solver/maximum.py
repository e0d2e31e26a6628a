"""The solver's one entry point."""

from .._samples.batch import Batch
from .._samples.estimates import Estimates
from .fixed_loc import maximum_at_loc
from .free_loc import maximum_over_loc
from .regression import regression_maximum


def maximum(batch: Batch) -> Estimates:
    """Maximum likelihood. A row whose likelihood only grows as the support closes in on a value gets NO_INTERIOR."""
    if batch.spec.predictors:
        return regression_maximum(batch)
    if "loc" in batch.fixed:
        return maximum_at_loc(batch)
    return maximum_over_loc(batch)
