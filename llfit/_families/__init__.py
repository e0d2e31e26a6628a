"""The families of distributions: a module for each, and the mathematics that they share.

The rest of the package knows a family by what `Family` states. Only the public classes import a family's own module.
"""

from . import cure, exponentiated, generalized_logistic, log_logistic, rivals
from .family import Family

# Those that have an estimator of their own, and that a model can hold.
FAMILIES = (
    log_logistic.LOG_LOGISTIC,
    exponentiated.EXPONENTIATED,
    generalized_logistic.GENERALIZED_LOGISTIC,
    cure.CURE,
)


def extended(family: Family, shape: str) -> Family | None:
    """The family that adds this shape to it, if there is one."""
    return next((wide for wide in FAMILIES if wide.submodel is family and wide.shapes[-1] == shape), None)


def compared(is_anchored: bool) -> dict[str, tuple[Family, dict[str, float]]]:
    """The rows of ``compare_families``, with or without a known lower bound: each a family and what it holds fixed."""
    families = (family for family in (*FAMILIES, *rivals.RIVALS) if "rivals" not in family.obstacles)
    if not is_anchored:
        return {family.name: (family, {}) for family in families if not family.starts_at_loc}
    return {family.name: (family, {}) for family in families if family.starts_at_loc} | rivals.SPECIAL_CASES
