"""Store results with sampling weights far from one. Release 0.2.0 wrote the file: python write_weighted.py"""

import gzip
import pickle
from pathlib import Path

import numpy as np

import llfit


def weighted_fit(cov_type):
    frame = llfit.datasets.heart_failure()[::5].assign(w=100.0 * (1 + np.arange(60) % 7))
    model = llfit.LogLogisticAFT.from_formula("time ~ age", frame, event="died", sampling_weights="w")
    return model.fit(cov_type=cov_type)


def numbers_of(result):
    return [*result.params, *result.bse, result.llf, result.llnull, result.aic, result.bic, result.llr]


if __name__ == "__main__":
    stored = {}
    for cov_type in ("sandwich", "nonrobust"):
        result = weighted_fit(cov_type)
        stored[cov_type] = {"numbers": numbers_of(result), "whole": pickle.dumps(result)}
        result.remove_data()
        stored[cov_type]["removed"] = pickle.dumps(result)
    with (Path(__file__).parent / f"{llfit.__version__}.weighted.gz").open("xb") as file:
        file.write(gzip.compress(pickle.dumps(stored, protocol=4), mtime=0))
