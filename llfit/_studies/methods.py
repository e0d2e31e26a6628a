"""The arguments that say which distribution to fit, and by which estimators."""

from collections.abc import Mapping, Sequence

from .._distributions.fitting import Distribution
from .._distributions.instances import family_of
from .._families.family import Family

Methods = str | Sequence[str] | Mapping[str, Mapping[str, object]]


def plain_family(dist: Distribution) -> Family:
    """The family of ``dist``, which must not bring an estimator or options that would go unused."""
    family = family_of(dist)
    if dist.with_preset("mle", {}) != ("mle", {}):
        raise ValueError(
            f"dist has an estimator or options from using(), and here methods sets those. Pass dist={family.name}, "
            "and name the estimator in methods."
        )
    return family
