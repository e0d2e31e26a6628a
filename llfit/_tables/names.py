"""The caller's constants, modules and functions that a formula uses, and how they survive pickling."""

import hashlib
import importlib
import pickle
import sys
from dataclasses import dataclass, field
from types import FunctionType, ModuleType
from typing import Any

import numpy as np


def is_plain(value: object) -> bool:
    """Whether the value can be unpickled anywhere."""
    if type(value) in (list, tuple, set):
        return all(map(is_plain, value))  # type: ignore[call-overload]
    if type(value) is dict:
        return is_plain(list(value.items()))
    if type(value) is np.ndarray or isinstance(value, np.generic):
        return not value.dtype.hasobject
    return value is None or type(value) in (bool, int, float, complex, str, bytes, range, slice)


def _fingerprint(value: object) -> dict[str, str]:
    """What tells a script's function from another of its name: pickle stores the name alone."""
    if not isinstance(value, FunctionType):
        return {}
    code = value.__code__
    constants = [item for item in code.co_consts if isinstance(item, int | float)]
    recipe = repr((code.co_code, code.co_names, constants, value.__defaults__ if is_plain(value.__defaults__) else ()))
    digest = hashlib.sha256(recipe.encode()).hexdigest()
    return {"name": f"{value.__module__}.{value.__qualname__}", sys.implementation.cache_tag: digest}


def _pack(value: object) -> dict[str, Any]:
    if is_plain(value):
        return {"value": value}
    if isinstance(value, ModuleType):
        return {"module": value.__name__}
    try:
        stored = pickle.dumps(value)
    except Exception:  # an object's own pickling can raise anything
        return {}
    in_script = getattr(value, "__module__", None) == "__main__"
    return {"pickle": stored, "fingerprint": _fingerprint(value) if in_script else {}}


def _unpack(packed: dict[str, Any]) -> object:
    if "value" in packed:
        return packed["value"]
    if "module" in packed:
        return importlib.import_module(packed["module"])
    if "pickle" not in packed:
        raise LookupError("it could not be pickled, as a local function or a lambda cannot")
    value = pickle.loads(packed["pickle"])
    expected = packed["fingerprint"]
    found = _fingerprint(value)
    if expected and (not found or any(found[key] != expected[key] for key in found.keys() & expected.keys())):
        raise LookupError("that name now belongs to a different function")
    return value


@dataclass
class Names:
    """Values by name. Those that come from a pickle are restored on first use, so that none can stop a load."""

    values: dict[str, object] = field(default_factory=dict)
    packed: dict[str, dict[str, Any]] = field(default_factory=dict)

    def __getitem__(self, name: str) -> object:
        if name not in self.values:
            try:
                self.values[name] = _unpack(self.packed[name])
            except Exception as error:  # so can its unpickling
                raise ValueError(
                    f"New rows need {name!r}, which the formula uses and which was not restored with the model: "
                    f"{error}. Define it in a module that can be imported, or make its result a column of the "
                    "data, and fit again."
                ) from None
        return self.values[name]

    def state(self) -> dict[str, dict[str, Any]]:
        return {**{name: _pack(value) for name, value in self.values.items()}, **self.packed}
