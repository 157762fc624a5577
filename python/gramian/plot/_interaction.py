"""Pictures of how loops interact."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gramian import structure
from gramian._common import Array, is_system, require, require_choice
from gramian.errors import ShapeError
from gramian.plot._canvas import (
    COLOURS,
    FAINT,
    PLAIN,
    REFERENCE,
    Axes,
    frequency_axis,
    legend,
    line,
    named_curve,
    panels,
    single,
)
from gramian.plot._ranges import frequencies
from gramian.structure import RGA_TITLE, Gains, Pairs, as_gains
from gramian.systems import as_system

CIRCLES = 40
ROUNDING = 1e-12


def _sweep(g: Any, omega: ArrayLike | None) -> tuple[structure.NamedArray, Array]:
    """The named frequency response of a system, or a stack as it is, and its frequencies."""
    if is_system(g):
        g = as_system(g)
        omega = frequencies(omega, [g])
    gains = as_gains(g, omega, None, None)
    if gains.values.ndim != 3 or gains.labels.omega is None:
        raise ShapeError("this plot needs a system, or a stack of frequency responses with its omega")
    return structure.NamedArray.of(gains.values, gains.labels, "Frequency response"), gains.labels.omega


def relative_gains(g: Any, omega: ArrayLike | None = None, *, ax: Axes | None = None) -> Axes:
    """The relative gain array over frequency, or for one matrix a shaded table with negative entries hatched.

    A curve is an entry's magnitude with the sign of its real part, and breaks where that sign changes.

    Parameters
    ----------
    g
        A system, a stack of frequency responses, a gain matrix, or a result of `structure.rga`.
    omega
        Radians per unit of time. For a system, by default a range that covers its poles; one number gives the
        table at that frequency.
    ax
        The axes to draw on; by default those of a new figure.
    """
    if is_system(g):
        g = as_system(g)
        omega = omega if omega is not None and np.ndim(omega) == 0 else frequencies(omega, [g])
    known = isinstance(g, structure.NamedArray) and g.title == RGA_TITLE
    relative = as_gains(g if known else structure.rga(g, omega), None, None, None)
    if relative.values.ndim == 2:
        return _shaded_table(single(ax), relative)
    _, omega = _sweep(relative.values, relative.labels.omega)

    ax, shape = single(ax), relative.values.shape[1:]
    signed = np.where(relative.values.real < 0, -1, 1) * np.abs(relative.values)
    # The second row of a 2x2 array repeats the first.
    for k, (i, j) in enumerate(np.ndindex((1, 2) if shape == (2, 2) else shape)):
        entries = [(i, j), (1, 1 - j)] if shape == (2, 2) else [(i, j)]
        label = ", ".join(f"{relative.labels.outputs[a]}-{relative.labels.inputs[b]}" for a, b in entries)
        named_curve(ax, *_broken_at_jumps(omega, signed[:, i, j]), label, **line(k))
    for level in (0, 1):
        ax.axhline(level, color=FAINT, linewidth=0.8, zorder=1)
    if np.abs(signed).max() > 10:
        ax.set_yscale("symlog", linthresh=1, linscale=0.5)
    ax.set_ylim(1.25 * min(signed.min(), -0.04), 1.25 * max(signed.max(), 1))
    frequency_axis(ax, omega)
    ax.set_ylabel("relative gain")
    legend(ax)
    return ax


def _broken_at_jumps(omega: Array, signed: Array) -> tuple[Array, Array]:
    """With a gap at each change of sign, where the magnitude need not pass through zero."""
    clear = np.sign(signed) * (np.abs(signed) > ROUNDING)
    gaps = np.flatnonzero(clear[:-1] * clear[1:] < 0) + 1
    return np.insert(omega, gaps, omega[gaps]), np.insert(signed, gaps, np.nan)


def _shaded_table(ax: Axes, relative: Gains) -> Axes:
    values = np.real_if_close(relative.values.round(12))
    sizes = np.abs(values) / np.abs(values).max()
    ax.imshow(sizes, cmap="Greys", vmin=0, vmax=2.5, aspect="auto")
    cell = require("matplotlib.patches", "plotting").Rectangle
    for (i, j), value in np.ndenumerate(values):
        if value.real < 0:
            ax.add_patch(cell((j - 0.5, i - 0.5), 1, 1, fill=False, hatch="/", color=COLOURS[1], linewidth=0))
        ax.text(j, i, f"{value + 0.0:.4g}", ha="center", va="center", backgroundcolor="white")
    ax.set_xticks(range(values.shape[1]), relative.labels.inputs, **PLAIN)
    ax.set_yticks(range(values.shape[0]), relative.labels.outputs, **PLAIN)
    ax.set(xlabel="input", ylabel="output", title="relative gain")
    ax.grid(False)
    return ax


def interaction_angles(
    g: Any, omega: ArrayLike | None = None, *, pairs: Pairs = None, ax: Axes | None = None
) -> Axes:
    """The row alignment angle of each loop, and Lau's total angle, over frequency. Zero is decoupled.

    Parameters
    ----------
    g, omega
        A system, with by default a range that covers its poles, or a stack with its frequencies.
    pairs
        The loops, as (output, input) names or indices. By default the row angles are those of the diagonal,
        and Lau's those of the largest entries.
    ax
        The axes to draw on; by default those of a new figure.
    """
    response, omega = _sweep(g, omega)
    pairs = None if pairs is None else list(pairs)
    rows = structure.row_angles(response, pairs=pairs)
    loops = as_gains(response, None, None, None).paired(pairs, "Lau's angle").values
    lau = structure.lau_angles(loops, pairs=None if pairs is None else [(k, k) for k in range(len(pairs))])

    ax = single(ax)
    ax.plot(omega, lau.total, **REFERENCE, label="Lau's total angle")
    for k, loop in enumerate(rows.loops):
        named_curve(ax, omega, rows.angles[:, k], f"row angle {loop}", **line(k))
    frequency_axis(ax, omega)
    ax.set(ylabel="angle (degrees)", ylim=(-2, 92), yticks=range(0, 91, 15))
    legend(ax)
    return ax


def nyquist_array(
    g: Any, omega: ArrayLike | None = None, *, pairs: Pairs = None, bands: str = "column", ax: Any = None
) -> Array:
    """The direct Nyquist array with Gershgorin bands. A loop whose band avoids the origin is dominant.

    Parameters
    ----------
    g, omega, pairs
        As for `interaction_angles`. A dot marks the first frequency, and a cross the origin.
    bands
        Whether the radii are those of each "column" or each "row".
    ax
        A square array of axes, which is also what is returned; by default a new figure's.
    """
    require_choice(bands, ("column", "row"), "bands")
    array = structure.nyquist_array(_sweep(g, omega)[0], pairs=pairs)
    radii = array.column_radii if bands == "column" else array.row_radii

    axes = panels(ax, *array.loci.shape[1:], height=3.0, share_x=False)
    for (i, j), panel in np.ndenumerate(axes):
        if i == j:
            _band(panel, array.loci[:, i, i], radii[:, i])
        _locus(panel, array.loci[:, i, j], 0)
        _complex_plane(panel, 0.0)
        panel.set_title(f"{array.inputs[j]} to {array.outputs[i]}", fontsize="medium", **PLAIN)
    return axes


def _band(ax: Axes, centres: Array, radii: Array) -> None:
    """Circles at even steps along the locus: even steps in frequency would crowd its two ends."""
    travelled = np.cumsum(np.r_[0.0, np.abs(np.diff(centres)) + np.abs(np.diff(radii))])
    shown = np.unique(np.searchsorted(travelled, np.linspace(0, travelled[-1], CIRCLES)))
    circle = require("matplotlib.patches", "plotting").Circle
    for centre, radius in zip(centres[shown], radii[shown], strict=True):
        ax.add_patch(circle((centre.real, centre.imag), radius, fill=False, color=FAINT, linewidth=0.6))


def _locus(ax: Axes, values: Array, k: int, label: str | None = None) -> None:
    ax.plot(values.real, values.imag, **line(k), marker="o", markevery=[0], markersize=4, label=label)


def _complex_plane(ax: Axes, mark: float) -> None:
    ax.plot(mark, 0, "+", color="black", markersize=11)
    ax.set_aspect("equal", adjustable="datalim")
    ax.locator_params(nbins=5)
    ax.set(xlabel="real part", ylabel="imaginary part")


def characteristic_loci(
    g: Any, omega: ArrayLike | None = None, *, pairs: Pairs = None, ax: Axes | None = None
) -> Axes:
    """The eigenvalues of the open loop ``g`` in the complex plane, with a cross at -1.

    The parameters are those of `interaction_angles`.
    """
    loci = structure.characteristic_loci(_sweep(g, omega)[0], pairs=pairs)
    ax = single(ax)
    for k, branch in enumerate(loci.eigenvalues.T):
        _locus(ax, branch, k, f"locus {k + 1}")
    _complex_plane(ax, -1.0)
    legend(ax)
    return ax
