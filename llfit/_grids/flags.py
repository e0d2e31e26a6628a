"""A fit's status as a flag variable of the CF conventions (section 3.5).

Classic netCDF has no integer beyond 32 bits, and there are more causes than that. So the rarest share two flags.
"""

import re
import unicodedata

import numpy as np

from .. import _causes as causes
from .._types import Array

_OWN_FLAG = (
    causes.MISSING,
    causes.NOT_FINITE,
    causes.TOO_FEW,
    causes.OUTSIDE_SUPPORT,
    causes.CONSTANT,
    causes.ONE_SIDED,
    causes.NO_OVERLAP,
    causes.NO_SPREAD,
    causes.BOUNDS_REVERSED,
    causes.CENSORED_BELOW_LOC,
    causes.INVALID_WEIGHTS,
    causes.NO_MAXIMUM,
    causes.NO_MATCH,
    causes.OUT_OF_RANGE,
    causes.NO_INTERIOR,
    causes.LOC_AT_MINIMUM,
    causes.LOGISTIC_LIMIT,
    causes.FRECHET_LIMIT,
    causes.POWER_LIMIT,
    causes.LARGE_CORRECTION,
    causes.FEW_RESAMPLES,
    causes.HEAVY_TAIL,
    causes.NEAREST_MOMENTS,
    causes.LOC_ABOVE_DATA,
    causes.VALUE_BEYOND_BOUND,
    causes.MEDIAN_BEYOND_DATA,
    causes.NO_ERRORS,
    causes.UNRELIABLE_ERRORS,
    causes.LIMIT_IS_HIGHER,
)


def _word(label: str) -> str:
    plain = unicodedata.normalize("NFKD", label).encode("ascii", "ignore").decode()
    return re.sub(r"\W+", "_", plain).strip("_")


# The status bits behind each flag, from the lowest flag up.
_FLAGS = {_word(causes.causes_of(bit)[0].label): bit for bit in _OWN_FLAG}
_FLAGS["other_failure"] = causes.FAILED & ~sum(_OWN_FLAG)
_FLAGS["other_caveat"] = ~causes.FAILED & ~sum(_OWN_FLAG)


def flags_of(status: Array) -> Array:
    """A failed fit has one flag, that of its first failure, which is the one that it would raise."""
    failures = status & causes.FAILED
    status = np.where(failures, failures & -failures, status)
    flags = np.zeros(status.shape, dtype=np.int32)
    occurring = int(np.bitwise_or.reduce(status, axis=None))
    for position, bits in enumerate(_FLAGS.values()):
        if occurring & bits:
            flags[status & bits != 0] |= 1 << position
    return flags


def flag_attributes() -> dict[str, object]:
    return {
        "long_name": "causes of a failed fit or of a caveat; zero for a clean fit",
        "standard_name": "status_flag",
        "flag_masks": 1 << np.arange(len(_FLAGS), dtype=np.int32),
        "flag_meanings": " ".join(_FLAGS),
    }
