"""Fits of the log-logistic and exponentiated log-logistic distributions, through scipy and statsmodels."""

from . import datasets
from ._causes import FitWarning
from ._distributions.instances import expllogis, llogis, register

__version__ = "0.1.0"
