"""The families of distributions: a module for each, and the mathematics that they share."""

from .exponentiated import EXPONENTIATED
from .family import Family
from .generalized_logistic import GENERALIZED_LOGISTIC
from .log_logistic import CURE, LOG_LOGISTIC

FAMILIES = (LOG_LOGISTIC, EXPONENTIATED, GENERALIZED_LOGISTIC, CURE)


def nested_pair(family: Family) -> tuple[Family, Family]:
    """A submodel and the family that adds a shape to it, of which `family` is one."""
    narrow = family.submodel or family
    return narrow, next(wide for wide in FAMILIES if wide.submodel is narrow)
