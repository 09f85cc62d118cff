"""The axes, legend and colours that the plots share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from .._checks.optional import optional

_MOST_IN_A_ROW = 3
CONTACT = {"lower": "#d62728", "upper": "#ff9f1c"}


def axes(ax: Any) -> Any:
    return (
        optional("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]
        if ax is None
        else ax
    )


def add_legend(ax: Any, handles: list[Any], labels: Sequence[object], **style: Any) -> None:
    """A legend outside the axes: an image or a pattern leaves no free corner within them."""
    below, has_room = len(handles) <= _MOST_IN_A_ROW, ax.get_legend() is not None
    if below:
        # Past the tick labels and the axis label, whatever the size of the axes.
        shift = optional("matplotlib.transforms", "plot").offset_copy
        down = shift(ax.transAxes, ax.figure, y=-3 * ax.xaxis.label.get_size(), units="points")
        style.update(loc="upper center", bbox_to_anchor=(0.5, 0), bbox_transform=down)
        style.update(ncols=len(handles))
    else:
        style.update(loc="upper left", bbox_to_anchor=(1, 1))
    legend = ax.legend(handles, [" "] * len(handles), frameon=False, **style)
    # Set afterwards, so that a label is shown as it is, whatever $ or _ it holds.
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=str(label), parse_math=False)
    if not has_room and ax.figure.get_layout_engine() is None:
        _make_room(ax, legend, below)


def _make_room(ax: Any, legend: Any, below: bool) -> None:
    """Take the legend's room from the axes, as a colour bar does."""
    taken = legend.get_window_extent().transformed(ax.figure.transSubfigure.inverted())
    x, y, width, height = ax.get_position(original=True).bounds
    rise, cut = (min(taken.height, height / 2), 0) if below else (0, min(taken.width, width / 2))
    ax.set_position([x, y + rise, width - cut, height - rise])
    ax.set_in_layout(True)
