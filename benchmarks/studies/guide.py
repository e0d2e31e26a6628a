"""The table behind docs/choosing.md, for the default form of each estimator."""

import pandas as pd

from .effort import Effort

METHODS = [
    "mle",
    "cmle",
    "boot",
    "gm",
    "aml",
    "sa",
    "csa",
    "caml",
    "pe1",
    "pe2",
    "pe3",
    "ls",
    "rm",
    "sm_mad",
    "hl_shamos",
    "mm",
    "lmom",
    "mps",
    "rmle",
]


def guide(effort: Effort) -> pd.DataFrame:
    def run(n, target, c=3, **options):
        table = effort.simulate(METHODS, n, c, **options, rng=8)
        return {name: table[table.target == name].set_index("method") for name in target}

    small, large = run(12, ("c", "scale")), run(200, ("c", "scale"))
    dirty = run(25, ("c",), c=10, contamination="ma4")
    columns = {
        "Bias of c": small["c"].bias / 3,
        "RMSE of c": small["c"].rmse / 3,
        "Bias of scale": small["scale"].bias,
        "RMSE of scale": small["scale"].rmse,
        "Efficiency, c": (large["c"].rmse["mle"] / large["c"].rmse) ** 2,
        "Efficiency, scale": (large["scale"].rmse["mle"] / large["scale"].rmse) ** 2,
        "RMSE of c, outliers": dirty["c"].rmse / 10,
    }
    return (100 * pd.DataFrame(columns)).round().astype(int)
