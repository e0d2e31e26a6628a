"""Axes, legends and labels in which the user's names stay plain text."""

from __future__ import annotations

from collections.abc import Collection
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure
    from matplotlib.text import Text


def new_figure(size: tuple[float, float] | None = None) -> Figure:
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError("Plots need matplotlib. Install llfit with its extra 'plot'.") from error
    return pyplot.figure(figsize=size, layout="constrained")


def axes(ax: Axes | None) -> Axes:
    return new_figure().add_subplot() if ax is None else ax


def keep_plain(*texts: Text) -> None:
    """Have these drawn letter for letter, and not read as mathtext or TeX."""
    for text in texts:
        if "$" in text.get_text():
            text.set_parse_math(False)
        if set(text.get_text()) & set("\\$%&#_^{}~<>"):
            text.set_usetex(False)


def label_axes(ax: Axes, x: str, y: str) -> None:
    keep_plain(ax.set_xlabel(x), ax.set_ylabel(y))


def legend(ax: Axes, names: Collection[str], title: str | None = None, least: int = 1) -> None:
    """A legend, if it has `least` entries. Labels among `names` are plain text, and show even if they start with _."""
    plain = set(names)
    if (earlier := ax.get_legend()) is not None:
        plain.update(text.get_text() for text in earlier.get_texts() if not text.get_parse_math())
    listed = ax.get_legend_handles_labels()[0]
    children: list[Any] = [*ax.get_children(), *ax.containers]  # artists and containers share no type
    handles = [
        handle
        for handle in children
        if any(handle is other for other in listed) or (handle.get_label() in plain and handle.get_label())
    ]
    if len(handles) < least:
        return
    # matplotlib leaves out a label with a leading underscore, so the texts are filled in afterwards.
    box = ax.legend(handles, ["-"] * len(handles), frameon=False, fontsize="small", title=title, title_fontsize="small")
    for text, handle in zip(box.get_texts(), handles, strict=True):
        text.set_text(handle.get_label())
        if text.get_text() in plain:
            text.set_parse_math(False)
            keep_plain(text)
    keep_plain(box.get_title())


def plain_log_ticks(axis: Axis, span: float) -> None:
    """Labels such as 100, 200 and 500 on a short log axis, where matplotlib's own run together."""
    from matplotlib import ticker

    if span < 300:
        multiples = (1, 3) if span > 20 else (1, 2, 5)
        axis.set_major_locator(ticker.LogLocator(subs=multiples) if span > 4 else ticker.MaxNLocator(5))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(ticker.NullFormatter())
