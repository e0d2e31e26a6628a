"""Rerun the published studies and compare them cell by cell: python -m benchmarks.studies [part ...]

Prints the share of cells that agree, and writes every cell and the papers' figures to build/studies/. The parts
from "guide" on are our own studies, behind docs/choosing.md.
"""

import argparse
import os
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import llfit

from . import example_figures, guide, outliers, reruns, simulation_figures
from .effort import Effort

OUT = Path("build/studies")
PARTS = {
    "reath": reruns.reath,
    "zheng_factors": reruns.zheng_factors,
    "zheng_estimates": reruns.zheng_estimates,
    "zheng_coverage": reruns.zheng_coverage,
    "ma_clean": reruns.ma_clean,
    "ma_contaminated": reruns.ma_contaminated,
    "ma_contaminated_by_rank": partial(reruns.ma_contaminated, by_rank=True),
}


def compared(cells: pd.DataFrame) -> pd.DataFrame:
    """Add z: the difference in units of both runs' Monte Carlo errors and the printed value's rounding."""
    if "printed" not in cells:
        printed = pd.read_csv(Path(__file__).with_name("printed.csv"), dtype={"printed": str}, keep_default_na=False)
        cells = cells.astype({"table": int, "c": float}).merge(printed, "left", reruns.KEY)
    last_digit = 10.0 ** -cells.printed.str.split(".").str[1].str.len()
    error = np.sqrt(2 * cells.se**2 + last_digit**2 / 12)
    return cells.assign(z=(cells.ours - cells.printed.astype(float)) / error)


def report(cells: pd.DataFrame, groups: list[str]) -> None:
    cells = cells.dropna(subset="z").assign(agrees=lambda frame: frame.z.abs() <= 3)
    print(f"{cells.agrees.sum()} of {len(cells)} printed cells agree within three errors")
    for by in (["table"], groups):
        counts = cells.groupby(by).agrees.agg(agree="sum", cells="size")
        if len(counts := counts if by == ["table"] else counts[counts.agree < counts.cells]):
            print(counts.to_string())


def diagnose_coverage(cells: pd.DataFrame) -> None:
    """Zheng's Tables 4 to 6 again, with sb centred and with the sample size that their own scatter implies."""
    # Coverage of c does not depend on c, so the three tables are three repeats of the same numbers.
    repeats = cells[(cells.target == "c") & (cells.method != "cmle")].dropna(subset="printed")
    spread = repeats.printed.astype(float).groupby([repeats.method, repeats.n, repeats.case]).agg(["mean", "var"])
    spread = spread[spread["mean"] < 0.99]
    samples = 1 / (spread["var"] / (spread["mean"] * (1 - spread["mean"]))).mean()
    cells = cells[cells.case != "sb"].replace({"case": {"centred": "sb"}}).drop(columns=["printed", "z"])
    cells = compared(cells)
    printed = cells.printed.astype(float)
    cells["z"] = (cells.ours - printed) / np.sqrt(cells.se**2 + printed * (1 - printed) / samples)
    print(f"\nThe printed scatter implies {samples:.0f} samples. With that, and sb centred on the resamples:")
    report(cells, ["method", "target", "case"])
    missed = cells[cells.z.abs() > 3]
    print("The cells that still differ:")
    print(pd.crosstab(missed.method, missed.case, margins=True).to_string())


def report_rankings(cells: pd.DataFrame) -> None:
    rankings = reruns.reath_rankings(cells)
    for claim, holds in rankings.items():
        print(f"{claim} in {holds.sum()} of {len(holds)} comparisons")
    exceptions = rankings[~rankings.all(axis=1)]
    if len(exceptions):
        print(exceptions.to_string())


def save(figures: dict[str, Figure]) -> None:
    for name, figure in figures.items():
        path = OUT / f"{name}.png"
        figure.savefig(path, dpi=110)
        print(f"Wrote {path}")


def rerun(name: str, effort: Effort) -> None:
    cells = compared(PARTS[name](effort))
    cells.to_csv(OUT / f"{name}.csv", index=False)
    report(cells, ["case"] if "contaminated" in name else ["method", "target"])
    if name == "reath":
        report_rankings(cells)
        save(simulation_figures.reath(cells))
    elif name == "zheng_factors":
        save(simulation_figures.zheng(cells))
    elif name == "zheng_coverage":
        diagnose_coverage(cells)


def parse_arguments() -> argparse.Namespace:
    known = [*PARTS, "examples", "guide", *outliers.REPORTS]
    parser = argparse.ArgumentParser(prog="python -m benchmarks.studies", description=__doc__)
    parser.add_argument("parts", nargs="*", default=known, help=f"any of {', '.join(known)}; by default all")
    parser.add_argument("--share", type=float, default=1, help="the share of each study's samples to draw")
    parser.add_argument("--workers", type=int, default=os.cpu_count() or 1, help="processes; by default one a core")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(known):
        parser.error(f"Unknown parts {sorted(unknown)}. Choose among {known}.")
    if not 0.01 <= arguments.share <= 1:
        parser.error("--share must be between 0.01 and 1.")
    if arguments.workers < 1:
        parser.error("--workers must be at least 1.")
    return arguments


def main() -> None:
    arguments = parse_arguments()
    effort = Effort(arguments.share, arguments.workers)
    warnings.simplefilter("ignore", llfit.FitWarning)  # failures are counted in the cells
    OUT.mkdir(parents=True, exist_ok=True)
    for name in arguments.parts:
        start = time.perf_counter()
        print(f"\n== {name}")
        if name == "guide":
            print(guide.guide(effort).to_string())
        elif name in outliers.REPORTS:
            outliers.REPORTS[name](effort)
        elif name == "examples":
            save(example_figures.draw_all())
        else:
            rerun(name, effort)
        print(f"{time.perf_counter() - start:.0f} s", flush=True)


if __name__ == "__main__":
    main()
