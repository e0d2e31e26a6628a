"""Fits of the log-logistic and exponentiated log-logistic distributions, through scipy and statsmodels."""

from importlib import import_module
from typing import TYPE_CHECKING

from . import convert, datasets
from ._distributions.classes import expllogis, glo, llogis, register
from ._estimation.robust import breakdown_point
from ._status import FitWarning
from ._stored import install_paths as _install_paths

if TYPE_CHECKING:
    from ._models.regression import LogLogisticAFT
    from ._models.sample import ExpLogLogistic, GeneralizedLogistic, LogLogistic
    from ._studies.compare import compare, plot_methods, plot_simulation
    from ._studies.groups import fit_groups
    from ._studies.simulate import simulate
    from ._studies.xarray import fit_xarray

__version__ = "1.0.0"
__all__ = [
    "ExpLogLogistic",
    "FitWarning",
    "GeneralizedLogistic",
    "LogLogistic",
    "LogLogisticAFT",
    "breakdown_point",
    "compare",
    "convert",
    "datasets",
    "expllogis",
    "fit_groups",
    "fit_xarray",
    "glo",
    "llogis",
    "plot_methods",
    "plot_simulation",
    "register",
    "simulate",
]

# These need statsmodels or pandas, which take a second to import, so they load on first use.
_LAZY = {
    "ExpLogLogistic": "._models.sample",
    "GeneralizedLogistic": "._models.sample",
    "LogLogistic": "._models.sample",
    "LogLogisticAFT": "._models.regression",
    "compare": "._studies.compare",
    "fit_groups": "._studies.groups",
    "fit_xarray": "._studies.xarray",
    "plot_methods": "._studies.compare",
    "plot_simulation": "._studies.compare",
    "simulate": "._studies.simulate",
}

_install_paths()


def __getattr__(name: str) -> object:
    if name not in _LAZY:
        raise AttributeError(f"module 'llfit' has no attribute {name!r}")
    globals()[name] = getattr(import_module(_LAZY[name], __name__), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
