"""How often each 95% limit misses the truth: in settings drawn at random, and in some that have names."""

import argparse
import warnings
import zlib
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.stats import FitError
from tqdm import tqdm

from llfit import FitWarning

from .random_settings import RANDOM_SETTINGS
from .settings import SETTINGS

EVERY_SETTING = RANDOM_SETTINGS | SETTINGS
CHUNK = 100
OPTIONS = {"auto": {"method": "auto"}, "default": {}, "pb": {"method": "pb", "n_resamples": 999, "rng": 0}}
# For each group of drawn settings: the percentages between which nine tails in ten must lie, and that none may pass.
FLOORS = {"two parameters": (1.3, 3.7, 100), "three parameters": (0, 4.5, 7)}
GOAL = (1.7, 3.3)
WORST = 5


class Cell(NamedTuple):
    name: str
    target: str
    method: str
    tails: np.ndarray  # the percentages of intervals whose lower and whose upper limit missed
    intervals: int

    def __str__(self):
        title = EVERY_SETTING[self.name].title
        lower, upper = self.tails
        return f"| {title} | {self.target} | {self.method} | {lower:.1f} / {upper:.1f} | {self.intervals} |"


def answer(results, question, options):
    """The limits that a user gets, (rows, 2)."""
    table = getattr(results, question.call)(*question.arguments, **dict(question.keywords), **options)
    return np.asarray(table) if question.call == "conf_int" else np.column_stack([table["lower"], table["upper"]])


def events(setting, rng):
    """What happened to one sample, as "target/method/event"."""
    try:
        results = setting.draw(rng).fit(method=setting.estimator)
    except (ValueError, FitError):
        return
    for question in setting.questions:
        for method in setting.methods:
            limits = answer(results, question, OPTIONS[method])
            for target, (row, truth) in question.truths.items():
                lower, upper = limits[row]
                truth = truth(results, rng) if callable(truth) else truth  # what a forecast is of is itself random
                happened = {
                    "interval": lower <= upper,
                    "lower": truth < lower <= upper,
                    "upper": lower <= upper < truth,
                }
                yield from (f"{target}/{method}/{event}" for event, yes in happened.items() if yes)


def tally(name, start, stop):
    """The counts of events in some samples of a setting. Each sample depends only on the name and its number."""
    counts = Counter()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)
        for number in range(start, stop):
            counts.update(events(EVERY_SETTING[name], np.random.default_rng([zlib.crc32(name.encode()), number])))
    return counts


def cells_of(name, counts):
    setting = EVERY_SETTING[name]
    for target in (target for question in setting.questions for target in question.truths):
        for method in setting.methods:
            total = counts[f"{target}/{method}/interval"]
            misses = np.array([counts[f"{target}/{method}/{side}"] for side in ("lower", "upper")])
            yield Cell(name, target, method, 100 * misses / (total or np.nan), total)


def print_cells(cells):
    print("| Setting | Target | Method | Missed, % | Intervals |", "|---|---|---|---|--:|", *cells, "", sep="\n")


def report_group(group, cells):
    """Print the spread of a group's tails and its worst cells, and return whether it meets its floors."""
    low, high, most = FLOORS[group]
    tails = np.concatenate([cell.tails for cell in cells])
    inside = np.mean((low <= tails) & (tails <= high))
    on_goal = np.mean((GOAL[0] <= tails) & (tails <= GOAL[1]))
    holds = inside >= 0.9 and tails.max() <= most
    print(
        f"{group.capitalize()}: {len(tails)} tails, from {tails.min():.1f} to {tails.max():.1f}%, with a median of "
        f"{np.median(tails):.1f}. {inside:.1%} lie in {low} to {high}, and {on_goal:.1%} in {GOAL[0]} to {GOAL[1]}. "
        f"The floor is {'met' if holds else '**missed**'}. The highest are:\n"
    )
    print_cells(sorted(cells, key=lambda cell: -np.nanmax(cell.tails, initial=0))[:WORST])
    return holds


def draw(groups, path):
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(1, len(groups), figsize=(8, 3), sharex=True, squeeze=False, layout="constrained")
    for ax, (group, cells) in zip(axes[0], groups.items(), strict=True):
        tails = np.array([cell.tails for cell in cells])
        edges = np.arange(-0.05, max(np.nanmax(tails), 7) + 0.3, 0.3)
        ax.axvspan(*GOAL, color="0.9", label="2.5 ± 0.8")
        ax.hist(tails, edges, stacked=True, label=["lower limit", "upper limit"])
        ax.set(title=group.capitalize(), xlabel="Samples in which the limit missed, %", ylabel="Limits")
    axes[0, 0].legend(frameon=False)
    figure.savefig(path, dpi=100)


def main(arguments=None):
    parser = argparse.ArgumentParser(prog="python -m benchmarks.calibration intervals", description=__doc__)
    parser.add_argument("--settings", nargs="+", choices=[*EVERY_SETTING, "drawn", "named"], metavar="NAME")
    parser.add_argument("--samples", type=int, default=1000, help="for each setting (default: %(default)s)")
    parser.add_argument("--workers", type=int, default=1, help="processes; the results do not depend on it")
    parser.add_argument("--figure", type=Path, help="where to draw the spread of the drawn settings")
    parser.epilog = f"The settings are drawn (or drawn-0 and so on) and named (or {', '.join(SETTINGS)})."
    options = parser.parse_args(arguments)
    if min(options.samples, options.workers) < 1:
        parser.error("--samples and --workers must be at least 1")
    sets = {"drawn": RANDOM_SETTINGS, "named": SETTINGS}
    counts = {name: Counter() for given in options.settings or sets for name in sets.get(given, [given])}
    jobs = [(name, at, min(at + CHUNK, options.samples)) for name in counts for at in range(0, options.samples, CHUNK)]
    with ProcessPoolExecutor(options.workers) as pool:
        results = (pool.map if options.workers > 1 else map)(tally, *zip(*jobs, strict=True))
        for job, found in zip(tqdm(jobs, disable=None, leave=False), results, strict=True):
            counts[job[0]] += found
    cells = [cell for name, found in counts.items() for cell in cells_of(name, found)]
    print(f"How often the lower / the upper 95% limit missed, in {options.samples:,} samples less those with no fit.\n")
    print_cells(cells)
    groups = {group: [cell for cell in cells if EVERY_SETTING[cell.name].group == group] for group in FLOORS}
    groups = {group: own for group, own in groups.items() if own}
    for group, own in groups.items():
        report_group(group, own)
    if options.figure and groups:
        draw(groups, options.figure)
