"""Fits of the log-logistic and exponentiated log-logistic distributions, through scipy and statsmodels."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import convert, datasets
from ._causes import FitWarning
from ._distributions.instances import expllogis, llogis, register

if TYPE_CHECKING:
    from ._compare import compare
    from ._inference.aft import LogLogisticAFT
    from ._inference.models import ExpLogLogistic, LogLogistic
    from ._plots.studies import plot_methods, plot_simulation
    from ._simulation.run import simulate
    from ._xarray import fit_xarray

__version__ = "0.1.0"
__all__ = [
    "ExpLogLogistic", "FitWarning", "LogLogistic", "LogLogisticAFT", "compare", "convert", "datasets", "expllogis",
    "fit_xarray", "llogis", "plot_methods", "plot_simulation", "register", "simulate",
]  # fmt: skip

# These need statsmodels or pandas, which take a second to import, so they load on first use.
_LAZY = {
    "ExpLogLogistic": "._inference.models",
    "LogLogistic": "._inference.models",
    "LogLogisticAFT": "._inference.aft",
    "compare": "._compare",
    "fit_xarray": "._xarray",
    "plot_methods": "._plots.studies",
    "plot_simulation": "._plots.studies",
    "simulate": "._simulation.run",
}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'llfit' has no attribute {name!r}")
    globals()[name] = getattr(import_module(_LAZY[name], __name__), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
