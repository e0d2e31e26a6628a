"""Figures, labels, ticks and legends that stay legible, and in which the user's names stay plain text."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure
    from matplotlib.text import Text

NEUTRAL = "0.25"  # the grey of whatever belongs to no one fit or group
OUTLIERS = "Outliers"  # the label of their rings, which have one colour in every group
_DIGIT_WIDTH = 0.64  # of matplotlib's default font, in font sizes
_PLAIN_POWERS = (-5, 9)  # of ten, between which a number is short enough to write out
_TICK_GAPS = (2, 9)  # the fewest that give an axis its scale, and the most that matplotlib itself makes
_LEGEND_ROWS = 12  # which take up half the height of a default figure
_LEGEND_ROWS_INSIDE = 8  # for which a corner of the axes usually has room: four groups and their key
# The ticks of probability paper, of which the later ones are dropped where there is no room.
_PERCENTS = (5, 50, 95, 1, 99, 20, 80, 0.1, 99.9, 0.01, 99.99, 1e-3, 99.999, 1e-4, 99.9999, 10, 90, 2, 98, 30, 70)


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


def written_out(value: float, digits: int = 6) -> str:
    """A number to so many significant digits, but as 11172 and not as 1.117e+04, unless it is huge."""
    if 10**digits <= abs(value) + 0.5 < 10 ** _PLAIN_POWERS[1]:
        return f"{value:.0f}"
    return f"{value:.{digits}g}"


def _length_in_font_sizes(ax: Axes, axis: Axis) -> float:
    pixels = ax.bbox.width if axis is ax.xaxis else ax.bbox.height
    return pixels * 72 / ax.figure.dpi / float(axis.get_major_ticks(1)[0].label1.get_fontsize())


def labels_that_fit(ax: Axes, characters: int) -> float:
    """How many labels of this length fit along the horizontal axis, a font size apart."""
    return _length_in_font_sizes(ax, ax.xaxis) / (_DIGIT_WIDTH * characters + 1)


def _space_log_ticks(ax: Axes) -> None:
    """Ticks such as 100, 200 and 500, or as few of them as there is room for."""
    from matplotlib import ticker

    low, high = sorted(ax.get_xlim())
    if low < 10 ** _PLAIN_POWERS[0] or high > 10 ** _PLAIN_POWERS[1]:
        if high > 100 * low:  # at least two powers of ten, which matplotlib labels well
            return
        characters = len("1.5e+10")
    else:
        characters = max(len(written_out(end, 1)) for end in (low, high))
    least_gap = math.log10(high / low) / np.clip(labels_that_fit(ax, characters), *_TICK_GAPS)  # in decades
    locator: ticker.Locator
    if high < 5 * low:  # too short for three round multiples. Even steps are closest at the upper end.
        locator = ticker.MaxNLocator(max(2, int((1 - low / high) / (least_gap * math.log(10)))), steps=[1, 2, 5, 10])
    elif least_gap < math.log10(3):
        locator = ticker.LogLocator(subs=(1, 2, 5) if least_gap < math.log10(2) else (1, 3), numticks=99)
    else:
        locator = ticker.LogLocator(base=10 ** math.ceil(least_gap), numticks=99)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(lambda value, position: written_out(value))
    ax.xaxis.set_minor_formatter(ticker.NullFormatter())


def write_out_log_ticks(axis: Axis) -> None:
    """Label the powers of ten on a log axis as 0.1 and 100, if there are several and they are short enough."""
    low, high = axis.get_view_interval()
    if 10 ** _PLAIN_POWERS[0] <= low and 100 * low < high <= 10 ** _PLAIN_POWERS[1]:
        axis.set_major_formatter(lambda value, position: written_out(value))


def space_ticks(ax: Axes) -> None:
    """Label the ticks without an offset to add, and keep those of the horizontal axis from running together.

    matplotlib's own choice of ticks presumes labels of about four characters.
    """
    from matplotlib import ticker

    for axis in (ax.xaxis, ax.yaxis):
        if isinstance(formatter := axis.get_major_formatter(), ticker.ScalarFormatter):
            formatter.set_useOffset(False)
    if ax.get_xscale() == "log":
        _space_log_ticks(ax)
    elif isinstance(locator := ax.xaxis.get_major_locator(), ticker.AutoLocator):  # and not the user's own
        characters = max(map(len, ax.xaxis.get_major_formatter().format_ticks(list(locator()))))
        if characters > 4:
            locator.set_params(nbins=int(np.clip(round(labels_that_fit(ax, characters)), *_TICK_GAPS)))


def percent_axis(ax: Axes, low: float, high: float) -> None:
    """Set the vertical logit axis between two log-odds, with ticks in percent."""
    least_gap = 1.5 * (high - low) / _length_in_font_sizes(ax, ax.yaxis)
    ticks: dict[float, float] = {}
    for percent in _PERCENTS:
        log_odds = special.logit(percent / 100)
        if low <= log_odds <= high and all(abs(log_odds - other) > least_gap for other in ticks.values()):
            ticks[percent] = log_odds
    percents = sorted(ticks)
    ax.set_yticks(np.divide(percents, 100), [f"{percent:g}" for percent in percents])
    ax.set_yticks([], minor=True)
    ax.set_ylim(*special.expit([low, high]))


def legend(
    ax: Axes, names: Collection[str], key: Mapping[str, Artist], title: str | None, least: int, may_widen: bool
) -> None:
    """Add a legend of all that is labelled on the axes.

    Parameters
    ----------
    ax : Axes
    names : collection of str
        The labels that are plain text. They show even if they start with an underscore.
    key : mapping
        Further entries, drawn in grey, which explain the kinds of mark that every group has in its own colour.
    title : str or None
    least : int
        The fewest entries that are worth a legend.
    may_widen : bool
        Whether the figure may grow, so that a long legend stands beside the axes.
    """
    plain = set(names)
    if (earlier := ax.get_legend()) is not None:
        plain.update(text.get_text() for text in earlier.get_texts() if not text.get_parse_math())
    listed = ax.get_legend_handles_labels()[0]
    children: list[Any] = [*ax.get_children(), *ax.containers]  # artists and containers share no type
    handles = [handle for handle in children if handle in listed or handle.get_label() in plain - {""}]
    labels = [*(handle.get_label() for handle in handles), *key]
    if len(labels) < least:
        return

    beside = may_widen and len(labels) > _LEGEND_ROWS_INSIDE
    style: dict[str, Any] = {"frameon": False, "fontsize": "small", "title_fontsize": "small"}
    if beside:
        style.update(loc="upper left", bbox_to_anchor=(1, 1))
    columns = math.ceil(len(labels) / (2 * _LEGEND_ROWS if beside else _LEGEND_ROWS))
    # matplotlib leaves out a label with a leading underscore, so the texts are filled in afterwards.
    box = ax.legend([*handles, *key.values()], ["-"] * len(labels), ncols=columns, title=title, **style)
    for text, label in zip(box.get_texts(), labels, strict=True):
        text.set_text(label)
        if label in plain:
            text.set_parse_math(False)
            keep_plain(text)
    keep_plain(box.get_title())
    marks: list[Any] = box.legend_handles[len(handles) :]  # lines and patches
    for mark, (label, artist) in zip(marks, key.items(), strict=True):
        if label != OUTLIERS:
            mark.set(color=NEUTRAL, alpha=artist.get_alpha())
    box.set_in_layout(beside)
    if beside and (figure := ax.get_figure()) is not None:
        figure.figure.set_figwidth((figure.bbox.width + box.get_window_extent().width) / figure.dpi)
