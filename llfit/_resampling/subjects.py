"""Resamples of start-stop rows, in which the unit is a subject and not a row.

A nonparametric resample picks whole subjects. A parametric one draws one life for each subject, so it first joins that
subject's episodes into one row, which leaves the likelihood as it was.
"""

from dataclasses import replace

import numpy as np

from .._data.batch import Batch
from .._data.episodes import first_rows, has_episodes, last_rows
from .._types import Array
from .records import Sampler, count_sampler, strata

_ROUNDING = 1e-12  # the relative gap between two episodes that is none


def subject_sampler(batch: Batch) -> Sampler:
    """Pick as many subjects as a one-row batch has, with replacement. One with a count stands for that many."""
    assert batch.subjects is not None
    labels, subject_of_row = np.unique(batch.subjects[0], return_inverse=True)
    frequencies = np.zeros(len(labels))
    np.maximum.at(frequencies, subject_of_row, batch.weights_or_ones[0])
    total = round(frequencies.sum())
    is_present = batch.weights_or_ones[0] > 0

    def counts(size: int, rng: np.random.Generator) -> Array:
        picks = rng.multinomial(total, frequencies / total, size)
        return np.where(is_present, picks[:, subject_of_row], 0)

    return count_sampler(batch, counts, batch.n)


def _why_not_joined(batch: Batch, subjects: Array) -> str | None:
    """What one row for each subject could not say, if anything."""
    entry, rtrunc = (bound[0] for bound in batch.window)
    order = np.lexsort((batch.x[0], entry, subjects))
    same_subject = subjects[order[:-1]] == subjects[order[1:]]
    earlier = order[:-1][same_subject]
    later = order[1:][same_subject]
    covariates = strata(batch)
    if (covariates[earlier] != covariates[later]).any():
        return "a covariate changes within a subject, and its values after the failure are not known"
    if (rtrunc[np.append(earlier, later)] < np.inf).any():
        return "some episodes are right-truncated"
    if (batch.high[0, earlier] < np.inf).any():
        return "a subject has rows after a failure"
    if not np.allclose(entry[later], batch.x[0, earlier], rtol=_ROUNDING, atol=0):
        return "there are gaps between a subject's episodes"
    if (batch.weights_or_ones[0, earlier] != batch.weights_or_ones[0, later]).any():
        return "the weights change within a subject"
    return None


def can_be_joined(batch: Batch) -> bool:
    """Whether one row for each subject can say all that its episodes do."""
    return batch.subjects is None or not has_episodes(batch) or _why_not_joined(batch, batch.subjects[0]) is None


def joined(batch: Batch, what: str = "Resampling from the fit") -> Batch:
    """The same sample with one row for each subject, from its first entry to its last stop, or a refusal of `what`."""
    if not has_episodes(batch):
        return batch
    assert batch.subjects is not None
    subjects = batch.subjects[0]
    if reason := _why_not_joined(batch, subjects):
        raise ValueError(
            f"{what} cannot allow for subject= here: it draws one life for each subject, but {reason}. Use a method "
            "that does not resample, such as limits by 'profile' and tests against a larger model."
        )
    first = first_rows(batch)
    last = last_rows(batch)
    entry_of_subject = np.empty(subjects.max() + 1)
    entry_of_subject[subjects[first]] = batch.window[0][0, first]
    entry = entry_of_subject[None, subjects[last]]
    whole = batch.take_observations(last)
    enters_late = (entry > batch.spec.support_start).any()
    is_censored = (whole.x != whole.high).any()
    return replace(whole, entry=entry if enters_late else None, upper=whole.upper if is_censored else None)
