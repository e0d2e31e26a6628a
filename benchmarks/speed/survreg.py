"""Regressions against R's survreg, from the formula to the standard errors. They are skipped where R is absent.

R times itself, in one process that has already loaded its package and read the data.
"""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from llfit import LogLogisticAFT

from . import samples
from .timing import Case, Clock, Peer, Timed

_FLOORS = {50: 0.5, 1000: 1, 100_000: 1}  # by the number of rows
_PATIENCE = 0.03  # seconds for which our call is repeated, as survreg.R repeats its own
_TERMS = {
    "10 covariates": " + ".join(f"x{column}" for column in range(10)),
    "2 covariates": "x0 + x1",
    "a factor and 2 covariates": "group + x0 + x1",
}


def has_survreg() -> bool:
    if shutil.which("Rscript") is None:
        return False
    return subprocess.run(["Rscript", "-e", "library(survival)"], capture_output=True, check=False).returncode == 0


class _TimedInR(Peer):
    """A peer whose call returns its own time with its answer."""

    def timed(self, sample: object, seed: int, clock: Clock) -> Timed:
        return self.call(sample)


def _draw(seed: int, rows: int, terms: str) -> pd.DataFrame:
    frame = samples.regression(seed, rows)
    frame["group"] = pd.Categorical(np.arange(rows) % 3)
    return frame[["time", "event", *terms.split(" + ")]]


def _by_llfit(frame: pd.DataFrame, terms: str) -> tuple[pd.Series, pd.Series]:
    res = LogLogisticAFT.from_formula(f"time ~ {terms}", frame, event="event").fit()
    return res.params, res.bse


def _by_survreg(frame: pd.DataFrame, terms: str, process: subprocess.Popen, file: Path) -> Timed:
    assert process.stdin is not None and process.stdout is not None
    frame.to_numpy(dtype=float).tofile(file)
    print(file, " ".join(frame.columns), terms, sep="\t", file=process.stdin, flush=True)
    seconds, *numbers = map(float, process.stdout.readline().split())
    return Timed(np.reshape(numbers, (2, -1)), seconds)


def agrees(frame: pd.DataFrame, ours: tuple[pd.Series, pd.Series], theirs: np.ndarray) -> bool:
    """survreg's last parameter is the log of its scale, which is -log c."""
    (*coefficients, c), (*errors, error_of_c) = ours
    is_near = np.abs([*coefficients, -np.log(c)] - theirs[0]) < 1e-3 * theirs[1]
    return bool(is_near.all()) and np.allclose([*errors, error_of_c / c], theirs[1], rtol=1e-3, atol=0)


def survreg() -> Iterator[Case]:
    if not has_survreg():
        print("The rows against survreg are skipped: they need Rscript, with the package survival.", file=sys.stderr)
        return
    command = ["Rscript", str(Path(__file__).with_suffix(".R"))]
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process,
    ):
        for rows, floor in _FLOORS.items():
            for title, terms in _TERMS.items():
                call = partial(_by_survreg, terms=terms, process=process, file=Path(folder) / "sample")
                peer = _TimedInR("R's survreg", call, floor, agrees)
                draw = partial(_draw, rows=rows, terms=terms)
                ours = partial(_by_llfit, terms=terms)
                yield Case(f"AFT, {rows:,} rows, {title}", draw, ours, [peer], patience=_PATIENCE)
