"""Redraw the manual's figures from the pages' own examples: python docs/figures.py [page ...]

An image under figures/ shows the last figure that the examples above it have drawn.
"""

import doctest
import io
import re
import sys
from contextlib import redirect_stdout
from pathlib import Path

from matplotlib import pyplot as plt

DOCS = Path(__file__).parent
IMAGE = re.compile(r"!\[[^]]*\]\((figures/[\w-]+\.png)\)")
INCHES = {1: (6.4, 4.0), 2: (9.6, 3.8)}  # by the number of panels; a figure with more keeps its own size


def save(path: Path) -> None:
    figure = plt.gcf()
    panels = [ax for ax in figure.axes if ax.get_label() != "<colorbar>"]
    figure.set_size_inches(INCHES.get(len(panels), figure.get_size_inches()))
    if figure.get_layout_engine() is None:
        figure.tight_layout()
    figure.savefig(path, dpi=100)
    print(f"Wrote {path}")


def draw(page: Path) -> None:
    *parts, _ = IMAGE.split(page.read_text(encoding="utf-8").replace("```", ""))
    names: dict[str, object] = {}
    for text, image in zip(parts[::2], parts[1::2], strict=True):
        with redirect_stdout(io.StringIO()):
            exec(doctest.script_from_examples(text), names)
        save(DOCS / image)
        plt.close("all")


if __name__ == "__main__":
    plt.switch_backend("agg")
    for page in [Path(name) for name in sys.argv[1:]] or sorted(DOCS.glob("*.md")):
        draw(page)
