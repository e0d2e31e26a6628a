"""The five samples of the source papers, and a table for regression.

Each call returns a new copy, in the published order.
"""

from importlib.resources import files
from typing import TYPE_CHECKING

import numpy as np

from ._types import Array

if TYPE_CHECKING:
    from pandas import DataFrame

__all__ = [
    "electrical_insulation",
    "electronic_device",
    "heart_failure",
    "insulating_fluid",
    "repair_times",
    "scotland_flood",
]


def insulating_fluid() -> Array:
    """Minutes to breakdown of an insulating fluid at 34 kV.

    From Nelson (1982), *Applied Life Data Analysis*, as given in Reath's Table 4.1 and Ma et al.'s Table 4.

    Returns
    -------
    ndarray
        19 values.

    Examples
    --------
    >>> from llfit import datasets
    >>> datasets.insulating_fluid()[:3]
    array([0.96, 4.15, 0.19])
    """
    return np.array([
        0.96, 4.15, 0.19, 0.78, 8.01, 31.75, 7.35, 6.50, 8.27, 33.91,
        32.52, 3.16, 4.85, 2.78, 4.67, 1.31, 12.06, 36.71, 72.89,
    ])  # fmt: skip


def electronic_device() -> Array:
    """Times to failure of an electronic device.

    From Reath's Table 4.3. That table prints 65 for the tenth value; its results and code have 165, as here.

    Returns
    -------
    ndarray
        18 values.

    Examples
    --------
    >>> from llfit import datasets
    >>> datasets.electronic_device()[8:11]
    array([145., 165., 196.])
    """
    return np.array([5.0, 11, 21, 31, 46, 75, 98, 122, 145, 165, 196, 224, 245, 293, 321, 330, 350, 420])


def scotland_flood() -> Array:
    """Annual maximum floods at a Scottish site, 1952 to 1982, in cubic metres a second.

    From Acreman and Sinclair (1986) and Ahmad, Sinclair and Werritty (1988), as given in Zheng et al.'s
    Table 10.

    Returns
    -------
    ndarray
        31 values.

    Examples
    --------
    >>> from llfit import datasets
    >>> print(datasets.scotland_flood().max())
    387.8
    """
    return np.array([
        89.8, 109.1, 202.2, 146.3, 212.3, 116.7, 109.1, 80.7, 127.4, 138.8, 283.5, 85.6, 105.5, 118.0, 387.8, 80.7,
        165.7, 111.6, 134.4, 131.5, 102.0, 104.3, 242.5, 214.8, 144.6, 114.2, 98.3, 102.8, 104.3, 196.2, 143.7,
    ])  # fmt: skip


def electrical_insulation() -> Array:
    """Minutes to failure of electrical insulation under a rising voltage.

    From Lawless, as given in Zheng et al.'s Table 12.

    Returns
    -------
    ndarray
        12 values.

    Examples
    --------
    >>> from llfit import datasets
    >>> datasets.electrical_insulation()[:3]
    array([12.3, 21.8, 24.4])
    """
    return np.array([12.3, 21.8, 24.4, 28.6, 43.2, 46.9, 70.7, 75.3, 95.5, 98.1, 138.6, 151.9])


def repair_times() -> Array:
    """Hours of active repair of an airborne communication transceiver.

    From Chhikara and Folks (1977), as given by Chaudhary. That list has 0.6 three times and so 47 values;
    its results are for the 46 here.

    Returns
    -------
    ndarray
        46 values.

    Examples
    --------
    >>> from llfit import datasets
    >>> print(datasets.repair_times().mean().round(3))
    3.607
    """
    return np.array([
        0.2, 0.3, 0.5, 0.5, 0.5, 0.5, 0.6, 0.6, 0.7, 0.7, 0.7, 0.8, 0.8, 1.0, 1.0, 1.0,
        1.0, 1.1, 1.3, 1.5, 1.5, 1.5, 1.5, 2.0, 2.0, 2.2, 2.5, 2.7, 3.0, 3.0, 3.3, 3.3,
        4.0, 4.0, 4.5, 4.7, 5.0, 5.4, 5.4, 7.0, 7.5, 8.8, 9.0, 10.3, 22.0, 24.5,
    ])  # fmt: skip


def heart_failure() -> "DataFrame":
    """Survival of 299 patients with heart failure, admitted in Faisalabad, Pakistan, in 2015.

    Returns
    -------
    DataFrame
        A row for each patient, with no missing values. The columns are:

        - ``time``: days of follow-up.
        - ``died``: 1 if the patient died at that time, 0 if censored.
        - ``age``: in years.
        - ``sex``: "female" or "male".
        - ``ejection_fraction``: the percentage of its blood that the left ventricle pumps out in a beat.
        - ``creatinine``: in the serum, mg/dL.
        - ``sodium``: in the serum, mEq/L.
        - ``anaemia``, ``diabetes``, ``hypertension``, ``smoking``: 1 if present, 0 if not.

    Notes
    -----
    Collected by Ahmad et al. and prepared by Chicco and Jurman. The data are *Heart Failure Clinical Records* of the
    UCI Machine Learning Repository (https://doi.org/10.24432/C5Z89R), under the licence CC BY 4.0
    (https://creativecommons.org/licenses/by/4.0/). Here the columns are renamed and reordered, sex is spelled out,
    and platelets and creatinine phosphokinase are left out.

    References
    ----------
    Ahmad, Munir, Bhatti, Aftab and Raza (2017), Survival analysis of heart failure patients: a case study,
    *PLoS ONE* 12(7), e0181001.

    Chicco and Jurman (2020), Machine learning can predict survival of patients with heart failure from serum
    creatinine and ejection fraction alone, *BMC Medical Informatics and Decision Making* 20, 16.

    Examples
    --------
    >>> from llfit import datasets
    >>> patients = datasets.heart_failure()
    >>> print(len(patients), patients["died"].sum())
    299 96
    """
    import pandas as pd

    with (files("llfit") / "heart_failure.csv").open(encoding="utf-8") as file:
        return pd.read_csv(file, comment="#")
