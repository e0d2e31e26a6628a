"""What a model's ``fit`` warns of: the caveats of the estimates and of their errors, in the user's own names."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .. import _status
from .._data.episodes import warn_if_episodes
from .._postestimation.fit import Fit, error_caveats, vanishing_errors
from .data import ModelData

# A cure fraction so near to 0 or 1 is on its way there. The search stops at about 1e-8.
_AT_END = 1e-6


def _has_errors_with_one_fraction(fit: Fit) -> bool:
    predictors = {name: predictor for name, predictor in fit.spec.predictors.items() if name != "cure"}
    common = fit.respecified(replace(fit.spec, predictors=predictors))
    return bool(np.isfinite(common.factor).all())


def _groups_at_cure_boundary(data: ModelData, fit: Fit) -> str | None:
    """A caveat that names the rows whose cure fraction is zero or one, if the other rows have one in between."""
    if not fit.status[0] & _status.CURE_AT_BOUNDARY or "cure" not in fit.spec.predictors:
        return None
    with np.errstate(all="ignore"):
        fractions = fit.spec.values(fit.params)["cure"][0]
    none_cured = fractions < _AT_END
    all_cured = fractions > 1 - _AT_END
    if none_cured.all() or not (none_cured | all_cured).any():
        return None

    findings, remedies = [], []
    if none_cured.any():
        findings.append(f"zero in the group {data.describe_rows(none_cured, 'cure')}")
        remedies.append("fit the rows with a fraction of zero on their own, without cure=")
    if all_cured.any():
        findings.append(f"one in the group {data.describe_rows(all_cured, 'cure')}")
    if not (none_cured | all_cured).all():
        remedies.append("keep cure= for the other rows alone, chosen with subset=")
    advice = ", and ".join(remedies)
    if _has_errors_with_one_fraction(fit):
        advice += "; or give all rows one fraction, with cure=True"
    return (
        f"The likelihood is highest with a cure fraction of {', and of '.join(findings)}. The coefficients of the "
        f"fraction run to infinity there, and mean nothing. For a model that has standard errors, {advice}."
    )


def _of_estimates(data: ModelData, fit: Fit) -> list[str]:
    """The caveats in the fit's status. A failure is raised."""
    messages = fit.messages()
    if (by_group := _groups_at_cure_boundary(data, fit)) is None:
        return messages
    other_causes = replace(fit, status=fit.status & ~_status.CURE_AT_BOUNDARY)
    return [by_group, *other_causes.messages()]


def _of_unlinked_episodes(fit: Fit) -> list[str]:
    """A caveat if the sandwich takes as independent some rows that seem to be episodes of one subject."""
    with _status.collected() as messages:
        if fit.errors.is_robust and fit.batch.clusters is None:
            warn_if_episodes(fit.batch, "the sandwich")
    return messages


def caveats_of(data: ModelData, fit: Fit, names: Sequence[str]) -> list[str]:
    """All the caveats of a fit of one row, whose parameters have these names. A failure is raised."""
    return _of_estimates(data, fit) + error_caveats(fit) + vanishing_errors(fit, names) + _of_unlinked_episodes(fit)
