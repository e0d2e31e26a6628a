"""The empty figure that every redrawn one starts from."""

import numpy as np
from matplotlib.figure import Figure


def panels(title: str, rows: int = 1, columns: int = 1) -> tuple[Figure, np.ndarray]:
    """A titled figure, and its axes as a flat array."""
    figure = Figure(figsize=(1.5 + 4 * columns, 1 + 3 * rows), layout="constrained")
    figure.suptitle(title)
    return figure, figure.subplots(rows, columns, squeeze=False).ravel()
