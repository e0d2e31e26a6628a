"""Compare two revisions on random analyses: python -m benchmarks.revisions OLD [NEW] [--seeds N]

OLD and NEW are git revisions, and NEW is by default the working tree. Each fits the same analyses of tests/analyses,
and finds their limits. The command prints every answer or message that differs, and the ratio of the CPU times. It
fails if a number differs, or if one revision refuses what the other answers.
"""

import argparse
import io
import os
import pickle
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

ROOT = Path(__file__).parents[1]
PROBABILITIES = [0.05, 0.5, 0.9]


class Answer(NamedTuple):
    numbers: np.ndarray  # empty after a refusal
    words: str  # the refusal or the warnings
    seconds: float


def questions(analysis: Any) -> Iterator[tuple[str, Callable[[], Any]]]:
    """The calls to compare, by kind. The others use the results of the first, and so wait until that has been made."""
    fits = []

    def fit() -> list[float]:
        fits.append(analysis.fit())
        return [*np.asarray(fits[0].params), fits[0].llf]

    yield "fit", fit
    if not fits:
        return
    res = fits[0]
    rows = (analysis.table.iloc[:1],) if analysis.is_regression else ()
    if res.mle_retvals["converged"]:  # otherwise the errors take 2,000 resamples
        yield "default limits", lambda: res.quantile(PROBABILITIES, *rows)
        yield "profile limits", lambda: res.conf_int(method="profile")
    yield "auto limits", lambda: res.quantile(PROBABILITIES, *rows, method="auto")


def record(seeds: range) -> dict[tuple[str, str], tuple]:
    """The answers of whichever llfit this process imports, by analysis and kind."""
    from tests.analyses.checks import told
    from tests.analyses.generator import analysis, other_analysis

    told(analysis(0).fit)  # so that imports are not timed
    drawn = {f"analysis({seed})": analysis(seed) for seed in seeds}
    drawn |= {f"other_analysis({seed})": other_analysis(seed) for seed in seeds[: len(seeds) // 5]}
    answers = {}
    for name, one in drawn.items():
        for kind, call in questions(one):
            start = time.process_time()
            result, refusal, caveats = told(call)
            seconds = time.process_time() - start
            numbers = np.asarray([] if result is None else result, dtype=float)
            answers[name, kind] = (numbers, refusal + caveats, seconds)
    return answers


def answers_of(revision: str | None, seeds: range) -> dict[tuple[str, str], Answer]:
    """Run `record` in a process that finds that revision's package first, and the working tree's generator."""
    with tempfile.TemporaryDirectory() as folder:
        if revision is not None:
            archive = subprocess.check_output(["git", "archive", revision, "llfit"], cwd=ROOT)
            with tarfile.open(fileobj=io.BytesIO(archive)) as package:
                package.extractall(folder, filter="data")
        code = (
            "import pickle, sys; from benchmarks.revisions import record;"
            f"pickle.dump(record({seeds!r}), sys.stdout.buffer)"
        )
        environment = os.environ | {"PYTHONPATH": str(ROOT), "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        output = subprocess.check_output([sys.executable, "-c", code], cwd=folder, env=environment)
    return {key: Answer(*answer) for key, answer in pickle.loads(output).items()}


def agree(old: np.ndarray, new: np.ndarray, rtol: float) -> bool:
    return old.shape == new.shape and np.allclose(new, old, rtol=rtol, atol=0, equal_nan=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("old")
    parser.add_argument("new", nargs="?")
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--seeds", type=int, default=250, help="a fifth as many of the other models are added")
    parser.add_argument("--rtol", type=float, default=1e-9)
    arguments = parser.parse_args()
    seeds = range(arguments.first, arguments.first + arguments.seeds)
    old, new = answers_of(arguments.old, seeds), answers_of(arguments.new, seeds)

    shared = [key for key in old if key in new]  # the others follow from a fit that differs
    differences = 0
    for key in shared:
        if not agree(old[key].numbers, new[key].numbers, arguments.rtol):
            differences += 1
            print(*key, f"\n    old: {old[key].numbers.tolist()}\n    new: {new[key].numbers.tolist()}")
        if old[key].words != new[key].words:
            print(*key, f"\n    old says: {old[key].words}\n    new says: {new[key].words}")
    print(f"{differences} of {len(shared)} answers differ by more than {arguments.rtol:g}.")
    for kind in dict.fromkeys(kind for _, kind in shared):
        before, after = (sum(side[key].seconds for key in shared if key[1] == kind) for side in (old, new))
        print(f"{kind}: {before:.2f} s, then {after:.2f} s, a ratio of {after / before:.2f}")
    return bool(differences)


if __name__ == "__main__":
    sys.exit(main())
