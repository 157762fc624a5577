"""Pictures for choosing an order, and for judging a reduced model."""

import operator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gramian import systems
from gramian._common import Array, as_count, as_real_vector, is_system
from gramian.errors import ShapeError
from gramian.linalg import svdvals
from gramian.plot._canvas import (
    FAINT,
    REFERENCE,
    Axes,
    frequency_axis,
    legend,
    line,
    magnitude_axis,
    marked_line,
    single,
    whole_numbers,
)
from gramian.plot._ranges import frequencies

VALUES_SHOWN = 30


def hankel_singular_values(
    source: Any, *, order: int | None = None, count: int | None = None, ax: Axes | None = None
) -> Axes:
    """Hankel singular values, and the error bound ``2 sum(hsv[k:])`` of balanced truncation to k states.

    Parameters
    ----------
    source
        A stable system, a vector of values, or a result of `reduce`, whose order and own bound are marked.
    order
        An order to mark.
    count
        The number of values to show. By default 30, or twice the order if that is more.
    ax
        The axes to draw on; by default those of a new figure.
    """
    values = _hankel_values(source)
    # The values of a reduction are those of the stable part, whose states come after the unstable ones.
    unstable = getattr(source, "unstable_order", 0)
    own_bound = getattr(source, "error_bound", None) if order is None else None
    order = getattr(source, "order", None) if order is None else operator.index(order)
    count = max(VALUES_SHOWN, 2 * (order or 0)) if count is None else as_count(count, "count", least=1)
    bounds = 2 * np.r_[np.cumsum(values[:0:-1])[::-1], 0.0][:count]
    states = unstable + np.arange(1, len(bounds) + 1)

    ax = single(ax)
    ax.plot(states, values[:count], **marked_line(0, len(states)), label="Hankel singular value")
    ax.plot(states, bounds, **line(1), label="error bound of balanced truncation")
    if order is not None:
        ax.axvline(order + 0.5, color=FAINT, linestyle=":", label=f"{order} states kept")
    if order is not None and own_bound:
        ax.plot(order, own_bound, "D", color="black", fillstyle="none", label=f"bound here: {own_bound:.3g}")
    magnitude_axis(ax, values)
    whole_numbers(ax)
    ax.set(xlabel="order", ylabel="singular value and bound")
    legend(ax)
    return ax


def _hankel_values(source: Any) -> Array:
    if hasattr(source, "hsv"):
        if source.hsv is None:
            raise ValueError("this result has no Hankel singular values; pass the full system instead")
        source = source.hsv
    values = systems.hankel_singular_values(source) if is_system(source) else as_real_vector(source, "source")
    if not values.size or values.min() < 0:
        raise ValueError("there must be at least one Hankel singular value, and none may be negative")
    return np.sort(values)[::-1]


def singular_values(
    system: Any, reduced: Any = None, *, omega: ArrayLike | None = None, ax: Axes | None = None
) -> Axes:
    """All singular values over frequency; with a reduced model also its values, and the largest of the error.

    Parameters
    ----------
    system, reduced
        Systems, or results that have one. The error bound of a result of `reduce` is drawn too.
    omega
        Radians per unit of time. By default a range that covers the poles.
    ax
        The axes to draw on; by default those of a new figure.
    """
    models = [systems.as_system(g) for g in (system, reduced) if g is not None]
    if models[0].shape != models[-1].shape:
        raise ShapeError(f"the system has shape {models[0].shape}, but the reduced one {models[-1].shape}")
    omega = frequencies(omega, models)
    full, *others = (systems.frequency_response(g, omega) for g in models)
    values = svdvals(full)
    if others:
        curves = {"full": values, "reduced": svdvals(others[0]), "error": svdvals(full - others[0])[:, :1]}
    elif values.shape[1] <= 6:
        curves = {rf"$\sigma_{k + 1}$": column for k, column in enumerate(values.T)}
    else:
        curves = {"largest": values[:, 0], "others": values[:, 1:]}

    ax = single(ax)
    for k, (label, curve) in enumerate(curves.items()):
        ax.plot(omega, curve, **(REFERENCE if label == "full" else line(k)))[0].set_label(label)
    if bound := getattr(reduced, "error_bound", None):
        ax.axhline(bound, color="black", linestyle="-.", linewidth=0.9, label="error bound")
    frequency_axis(ax, omega)
    magnitude_axis(ax, values)
    ax.set_ylabel("singular value")
    legend(ax)
    return ax
