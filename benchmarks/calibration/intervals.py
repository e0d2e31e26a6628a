"""How often each 95% limit misses the truth, by method "auto" and by default."""

import argparse
import json
import warnings
import zlib
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from scipy.stats import FitError
from tqdm import tqdm

from llfit import FitWarning

from .settings import SETTINGS

BAND = (1.7, 3.3)  # the percentages between which a tail is said to hold its level
CHUNK = 200
METHODS = {"auto": {"method": "auto"}, "default": {}}
HEADER = (
    "| Setting | Target | Default | None | `auto` | Monte Carlo error | None | Unbounded | Holds |",
    "|---|---|---|--:|---|---|--:|--:|---|",
)


def answer(results, question, options):
    """The limits that a user gets, (rows, 2)."""
    table = getattr(results, question.call)(*question.arguments, **options)
    return table if question.call == "conf_int" else np.column_stack([table["lower"], table["upper"]])


def events(setting, rng):
    """What happened to one sample, as "target/method/event"."""
    try:
        results = setting.draw(rng).fit()
    except (ValueError, FitError):
        return
    for question in setting.questions:
        for method, options in METHODS.items():
            limits = answer(results, question, options)
            for target, (row, truth) in question.truths.items():
                lower, upper = limits[row]
                happened = {
                    "interval": lower <= upper,
                    "lower": truth < lower <= upper,
                    "upper": lower <= upper < truth,
                    "unbounded": lower in (0, -np.inf) or upper == np.inf,
                }
                yield from (f"{target}/{method}/{event}" for event, yes in happened.items() if yes)


def tally(name, start, stop):
    """The counts of events in some samples of a setting. Each sample depends only on the name and its number."""
    counts = Counter()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)
        for number in range(start, stop):
            counts.update(events(SETTINGS[name], np.random.default_rng([zlib.crc32(name.encode()), number])))
    return counts


def cached_tally(job):
    name, start, stop, cache = job
    if cache is None:
        return tally(name, start, stop)
    path = cache / f"{name}.{start}-{stop}.json"
    if not path.exists():
        path.write_text(json.dumps(tally(name, start, stop)))
    return Counter(json.loads(path.read_text()))


def misses(counts, target, method):
    """The percentages of intervals whose lower and upper limit missed, and how many intervals there were."""
    total = counts[f"{target}/{method}/interval"]
    tails = np.array([counts[f"{target}/{method}/{side}"] for side in ("lower", "upper")])
    return 100 * tails / max(total, 1), total


def rows(name, counts, samples):
    """A line of the table for each target of a setting, and whether both of its tails hold their level."""
    setting = SETTINGS[name]
    for target in (target for question in setting.questions for target in question.truths):
        default, default_total = misses(counts, target, "default")
        auto, total = misses(counts, target, "auto")
        errors = np.sqrt(auto * (100 - auto) / max(total, 1))
        holds = bool(((BAND[0] <= auto) & (auto <= BAND[1])).all())
        cells = [
            setting.title,
            target,
            "{:.1f} / {:.1f}".format(*default),
            samples - default_total,
            "{:.2f} / {:.2f}".format(*auto),
            "{:.2f} / {:.2f}".format(*errors),
            samples - total,
            counts[f"{target}/auto/unbounded"],
            "yes" if holds else "**missed**",
        ]
        yield "| " + " | ".join(map(str, cells)) + " |", holds


def main(arguments=None):
    parser = argparse.ArgumentParser(prog="python -m benchmarks.calibration intervals", description=__doc__)
    parser.add_argument("--settings", nargs="+", choices=SETTINGS, default=list(SETTINGS), metavar="NAME")
    parser.add_argument("--samples", type=int, default=4000, help="for each setting (default: %(default)s)")
    parser.add_argument("--workers", type=int, default=1, help="processes; the results do not depend on it")
    parser.add_argument("--cache", type=Path, help="a folder that keeps finished work; empty it when llfit changes")
    parser.epilog = "The settings are " + ", ".join(SETTINGS) + "."
    options = parser.parse_args(arguments)
    if min(options.samples, options.workers) < 1:
        parser.error("--samples and --workers must be at least 1")
    if options.cache:
        options.cache.mkdir(parents=True, exist_ok=True)

    jobs = [
        (name, start, min(start + CHUNK, options.samples), options.cache)
        for name in dict.fromkeys(options.settings)
        for start in range(0, options.samples, CHUNK)
    ]
    counts = {name: Counter() for name in options.settings}
    with ProcessPoolExecutor(options.workers) as pool:
        results = (pool.map if options.workers > 1 else map)(cached_tally, jobs)
        for job, found in zip(tqdm(jobs, disable=None, leave=False), results, strict=True):
            counts[job[0]] += found

    table = [row for name, found in counts.items() for row in rows(name, found, options.samples)]
    print(f"Percentages of {options.samples:,} samples in which the lower / the upper 95% limit missed.\n")
    print(*HEADER, *(line for line, _ in table), sep="\n")
    missed = sum(not holds for _, holds in table)
    print(f"\n{missed} of {len(table)} cells have a tail outside {BAND[0]}% to {BAND[1]}%.")
