"""Time llfit beside its peers, as Markdown tables: python -m benchmarks.speed [group ...]

Needs the extra "bench". Every case first checks that the answers agree. The exit status is 1 if a floor is
missed.
"""

import platform
import sys
import time
import tracemalloc
import warnings
from functools import partial
from importlib.metadata import version

import numpy as np
from scipy import stats

from llfit import LogLogistic, expllogis, llogis

from . import cases


def timed(call, seconds=0.6):
    """The result, and the least time of as many calls as fit in `seconds`."""
    best, deadline = np.inf, time.perf_counter() + seconds
    while True:
        start = time.perf_counter()
        result = call()
        best = min(best, time.perf_counter() - start)
        if time.perf_counter() > deadline:
            return result, best


def peak_megabytes(call):
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def duration(seconds):
    unit, size = ("s", 1) if seconds >= 1 else ("ms", 1e-3) if seconds >= 1e-3 else ("µs", 1e-6)
    return f"{float(f'{seconds / size:.3g}'):,g} {unit}"


def against_peers(groups) -> bool:
    print("| Work | llfit | Peer | Its time | Ratio | Floor |\n|---|--:|---|--:|--:|--:|")
    met = True
    for case in (case for group in groups for case in group()):
        answer, theirs = timed(case.theirs)
        if not case.agree(case.ours(), answer):
            raise SystemExit(f"{case.work}: llfit and {case.peer} disagree")
        ours = timed(case.ours)[1]
        ratio = theirs * case.repeats / ours
        missed = case.floor is not None and ratio < case.floor
        met &= not missed
        floor = "" if case.floor is None else f"{case.floor:,}" + " (missed)" * missed
        times = f"{duration(ours)} | {case.peer} | {duration(theirs * case.repeats)}"
        print(f"| {case.work} | {times} | {float(f'{ratio:.3g}'):,g} | {floor} |", flush=True)
    return met


def exp_passes() -> bool:
    grid = cases.sample((100_000, 20))
    block, out = np.log(grid.ravel()[:16_000]), np.empty(16_000)
    one_pass = timed(partial(np.exp, block, out=out))[1] * grid.size / block.size
    passes = timed(partial(llogis.fit, grid, floc=0, axis=-1))[1] / one_pass
    print(f"\nThe 100,000 series take {passes:.1f} times one in-cache np.exp pass over them (ceiling 15).")
    return passes <= 15


def growth() -> bool:
    def fitting(data, dist=llogis, **keywords):
        return partial(dist.fit, data, **keywords)

    def right_censored(n):
        x = cases.sample(n)
        return stats.CensoredData.right_censored(np.minimum(x, 14), x > 14)

    def gappy(count):
        grid = cases.sample((count, 20))
        return np.where(np.random.default_rng(1).random(grid.shape) < 0.1, np.nan, grid)

    x = cases.sample(20)
    work = {
        "mle, n": (10**6, lambda n: fitting(cases.sample(n), floc=0)),
        "series of 20": (10**5, lambda k: fitting(cases.sample((k, 20)), floc=0, axis=-1)),
        "series of 20 with gaps": (10**5, lambda k: fitting(gappy(k), floc=0, axis=-1, nan_policy="omit")),
        "free loc, n": (1000, lambda n: fitting(cases.sample(n))),
        "free loc, series of 100": (2000, lambda k: fitting(cases.sample((k, 100)), axis=-1)),
        "right-censored, n": (1000, lambda n: fitting(right_censored(n), floc=0)),
        "expllogis, n": (1000, lambda n: fitting(cases.sample(n), expllogis, floc=0)),
        "boot, resamples": (10**4, lambda b: fitting(x, method="boot", n_resamples=b, rng=0)),
        "pivot, resamples": (10**4, lambda b: lambda: LogLogistic(x).fit().conf_int(method="pivot", n_resamples=b)),
        "AFT, rows": (10**5, lambda n: partial(cases.fit_regression, cases.regression_data(n))),
        "rm, n": (10**5, lambda n: fitting(cases.sample(n), method="rm")),
        "rm on whole numbers, n": (10**5, lambda n: fitting(np.ceil(cases.sample(n)), method="rm")),
        "hl_shamos, n": (10**5, lambda n: fitting(cases.sample(n), method="hl_shamos")),
        "sa, n": (10**5, lambda n: fitting(cases.sample(n), method="sa")),
        "pdf, points": (10**6, lambda n: partial(llogis.pdf, cases.sample(n), 3)),
    }
    print("\n| Work | Size | Time | At ten times | Peak MB | At ten times |\n|---|--:|--:|--:|--:|--:|")
    met = True
    for name, (size, build) in work.items():
        calls = build(size), build(10 * size)
        small, large = (timed(call, 0.3)[1] for call in calls)
        memory = [peak_megabytes(call) for call in calls]
        met &= memory[0] < 500
        print(
            f"| {name} | {size:,} | {duration(small)} | {duration(large)} | {memory[0]:.1f} | {memory[1]:.1f} |",
            flush=True,
        )
    return met


def main(names) -> int:
    warnings.simplefilter("ignore")  # the peers overflow as they search, and some series have caveats
    extras = {"exp_passes": exp_passes, "growth": growth}
    known = [group.__name__ for group in cases.GROUPS] + list(extras)
    if unknown := set(names) - set(known):
        raise SystemExit(f"Unknown groups {sorted(unknown)}. Choose among {known}.")
    packages = ("numpy", "scipy", "lifelines", "surpyval", "reliability")
    print(f"Python {platform.python_version()},", ", ".join(f"{p} {version(p)}" for p in packages), "\n")
    met = [against_peers([group for group in cases.GROUPS if group.__name__ in (names or known)])]
    met += [run() for name, run in extras.items() if name in (names or known)]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
