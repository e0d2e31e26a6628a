"""How much of a study to run, and on how many cores."""

from dataclasses import dataclass

import pandas as pd

import llfit


@dataclass(frozen=True)
class Effort:
    share: float  # of the samples; the resamples of each are never reduced, since they are part of the estimator
    workers: int

    def samples(self, full_size: int) -> int:
        return round(self.share * full_size)

    def simulate(self, methods, n, c, n_samples=10_000, **options) -> pd.DataFrame:
        count = self.samples(n_samples)
        return llfit.simulate(methods, n, c, n_samples=count, workers=self.workers, progress=False, **options)
