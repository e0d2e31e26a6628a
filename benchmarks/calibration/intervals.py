"""How often each 95% limit misses the truth: in settings drawn at random, and in some that have names."""

import argparse
import warnings
import zlib
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.stats import FitError
from tqdm import tqdm

from llfit import FitWarning, fit_groups

from .random_settings import RANDOM_SETTINGS
from .settings import SETTINGS

EVERY_SETTING = RANDOM_SETTINGS | SETTINGS
CHUNK = 250
OPTIONS = {
    "auto": {"method": "auto"},
    "default": {},
    "auto-999": {"method": "auto", "n_resamples": 999},
    "pb": {"method": "pb", "n_resamples": 999, "rng": 0},
    "pivot": {"method": "pivot", "n_resamples": 999, "rng": 0},
}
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


def events(target, method, limits, truth):
    """The counts of what happened to the limits, (2,) or (2, samples), by "target/method/event"."""
    lower, upper = limits
    exists = lower <= upper
    happened = {"interval": exists, "lower": exists & (truth < lower), "upper": exists & (upper < truth)}
    return Counter({f"{target}/{method}/{event}": np.count_nonzero(yes) for event, yes in happened.items()})


def tally_of_one(setting, model, rng):
    counts = Counter()
    try:
        results = model.fit(method=setting.estimator)
    except (ValueError, FitError):
        return counts
    for question, method in product(setting.questions, setting.methods):
        limits = answer(results, question, OPTIONS[method])
        for target, (row, truth) in question.truths.items():
            truth = truth(results, rng) if callable(truth) else truth  # what a forecast is of is itself random
            counts += events(target, method, limits[row], truth)
    return counts


def tally_of_groups(setting, models):
    """The same for the samples of many models at once, by `fit_groups`, which gives each the limits of its model."""
    samples = [model._data.observations for model in models]
    table = {"sample": np.repeat(np.arange(len(samples)), [len(sample.low) for sample in samples])}
    fields = {"value": "low", "upper": "high", "entry": "entry", "rtrunc": "rtrunc"}
    for column, field in fields.items():
        parts = [getattr(sample, field) for sample in samples]
        if column == "upper":
            parts = [sample.low if sample.high is None else sample.high for sample in samples]
        if parts[0] is not None:
            table[column] = np.concatenate(parts)
    columns = {column: column for column in fields if column in table}
    counts = Counter()
    for question, method in product(setting.questions, setting.methods):
        if question.call == "conf_int":
            probabilities, names, default = [], ["c", "scale"], "wald"
        else:
            probabilities = np.ravel(question.arguments[0]).tolist()
            names, default = [f"q{p}" for p in probabilities], "log"
        interval = default if method == "default" else method
        found = fit_groups(table, by="sample", **columns, quantiles=probabilities, interval=interval)
        for target, (row, truth) in question.truths.items():
            counts += events(target, method, found[[f"{names[row]}_lower", f"{names[row]}_upper"]].to_numpy().T, truth)
    return counts


def tally(name, start, stop):
    """The counts of events in some samples of a setting. Each sample depends only on the name and its number."""
    setting = EVERY_SETTING[name]
    generators = [np.random.default_rng([zlib.crc32(name.encode()), number]) for number in range(start, stop)]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)
        drawn = []
        for rng in generators:
            with suppress(ValueError):  # data that no model takes
                drawn.append((setting.draw(rng), rng))
        if setting.as_groups and drawn:
            return tally_of_groups(setting, [model for model, _ in drawn])
        return sum((tally_of_one(setting, model, rng) for model, rng in drawn), Counter())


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
