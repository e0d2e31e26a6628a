"""Derive the bias factors that methods "csa" and "caml" divide by: python benchmarks/derive_factors.py

Simulates mean(estimate) / truth at c = 1, fits 1 + a/m + b/m**2 + c/m**3 with m = n - 2 by weighted least
squares, and prints the table that llfit/_estimation/bias_corrected.py holds.
"""

import numpy as np

from llfit import llogis

SIZES = (3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 30, 50, 100, 200)
VALUES_PER_SIZE = 100_000_000
ROUNDS = 50


def simulate(method: str, n: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The mean of (c, scale), and its standard error."""
    means = []
    for _ in range(ROUNDS):
        x = np.exp(rng.logistic(size=(VALUES_PER_SIZE // ROUNDS // n, n)))
        c, _, scale = llogis.fit(x, method=method, axis=-1)
        means.append([c.mean(), (scale + 1 / scale).mean() / 2])  # log(scale) is symmetric about 0
    return np.mean(means, axis=0), np.std(means, axis=0, ddof=1) / np.sqrt(ROUNDS)


def main() -> None:
    rng = np.random.default_rng(2021)
    for method, least in (("sa", 5), ("aml", 3)):
        sizes = np.array([n for n in SIZES if n >= least])
        mean, error = np.transpose([simulate(method, n, rng) for n in sizes], (1, 2, 0))
        powers = (1 / (sizes[:, None] - 2.0)) ** np.arange(1, 4)
        cubics, worst = [], 0.0
        for ratio, se in zip(mean, error, strict=True):
            fitted = np.linalg.lstsq(powers / se[:, None], (ratio - 1) / se, rcond=None)[0]
            cubics.append((1.0, *fitted.round(4).tolist()))
            worst = max(worst, np.abs((1 + powers @ fitted) / ratio - 1).max())
        print(f'"{method}": {tuple(cubics)},  # largest relative residual {worst:.1e}')


if __name__ == "__main__":
    main()
