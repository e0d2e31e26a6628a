"""One sample and its model, from the arguments of `LogLogistic` and the like."""

from collections.abc import Mapping

from .._estimation.plan import model_spec
from .._families.family import Family
from .._samples.spec import Spec
from .arguments import PER_ROW
from .array_reader import read_arrays
from .observations import Observations

_COLUMNS = tuple(name for name in PER_ROW if name != "offset")


def read_sample(data: object, family: Family, arguments: Mapping[str, object]) -> tuple[Observations, Spec]:
    """`arguments` are the columns beside the data, ``missing``, and the keywords that fix parameters."""
    fixing = {key: value for key, value in arguments.items() if key.startswith("f")}
    if unknown := [key for key in arguments if key not in (*fixing, *_COLUMNS, "missing")]:
        keys = ", ".join(f"f{name}" for name in family.parameters)
        raise TypeError(
            f"Unknown arguments: {unknown}. A model takes {', '.join(_COLUMNS)}, censoring, missing and the fixed "
            f"parameters {keys}. The method and its options go to fit, and covariates and offsets to LogLogisticAFT."
        )
    spec = model_spec(fixing, family)
    columns = {name: arguments.get(name) for name in _COLUMNS}
    loc = float(spec.support_start) if spec.is_anchored else None
    return read_arrays(data, None, shape_exog=None, missing=arguments.get("missing", "none"), loc=loc, **columns), spec
