"""The caller's constants, modules and functions that a formula uses, and how they are kept in a pickle."""

import hashlib
import importlib
import pickle
import sys
from dataclasses import dataclass, field
from types import FunctionType, ModuleType
from typing import Any

import numpy as np


def is_portable(value: object) -> bool:
    """Whether the value can be unpickled anywhere."""
    if type(value) in (list, tuple, set):
        return all(map(is_portable, value))  # type: ignore[call-overload]
    if type(value) is dict:
        return is_portable(list(value.items()))
    if type(value) is np.ndarray or isinstance(value, np.generic):
        return not value.dtype.hasobject
    return value is None or type(value) in (bool, int, float, complex, str, bytes, range, slice)


def _fingerprint(value: object) -> dict[str, str]:
    """A function's name and a digest of its code. Pickle stores the name alone, which another script may reuse."""
    if not isinstance(value, FunctionType):
        return {}
    code = value.__code__
    constants = [item for item in code.co_consts if isinstance(item, int | float)]
    defaults = value.__defaults__ if is_portable(value.__defaults__) else ()
    recipe = repr((code.co_code, code.co_names, constants, defaults))
    digest = hashlib.sha256(recipe.encode()).hexdigest()
    return {"name": f"{value.__module__}.{value.__qualname__}", sys.implementation.cache_tag: digest}


def _pack(value: object) -> dict[str, Any]:
    """The value as plain data: itself, a module's name, a pickle of its own, or nothing if it has none."""
    if is_portable(value):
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
    """The inverse of `_pack`. It raises LookupError if the value was not stored, or its name now means another."""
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
    """The caller's constants, modules and functions that a formula uses.

    Those that come from a pickle are restored on first use, so that none can stop a model from loading.
    """

    values: dict[str, object] = field(default_factory=dict)
    packed: dict[str, dict[str, Any]] = field(default_factory=dict)

    def __getitem__(self, name: str) -> object:
        if name not in self.values:
            try:
                self.values[name] = _unpack(self.packed[name])
            except Exception as error:  # an object's own unpickling can raise anything
                raise ValueError(
                    f"New rows need {name!r}, which the formula uses and which was not restored with the model: "
                    f"{error}. Define it in a module that can be imported, or make its result a column of the "
                    "data, and fit again."
                ) from None
        return self.values[name]

    def state(self) -> dict[str, dict[str, Any]]:
        return {**{name: _pack(value) for name, value in self.values.items()}, **self.packed}
