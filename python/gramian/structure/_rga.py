"""The relative gain array."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from gramian._common import Array, require_choice
from gramian.errors import NotApplicableError
from gramian.structure._gains import Gains, Names, as_gains
from gramian.structure._named import NamedArray
from gramian.structure._stacks import inverse

RGA_TITLE = "Relative gain array"


def rga(
    gain: Any,
    omega: ArrayLike | None = None,
    *,
    form: Literal["dynamic", "tung-edgar"] = "dynamic",
    outputs: Names = None,
    inputs: Names = None,
) -> NamedArray:
    """The relative gain array ``G * inv(G).T``, entry by entry; with the pseudo-inverse if G is not square.

    An entry is the gain from an input to an output with all loops open, divided by that gain with the other
    outputs held perfectly. Pair on positive entries near 1. Rows and columns sum to 1, and units do not
    matter. One-way coupling goes unseen: a triangular plant gives the identity.

    With more outputs than inputs only the columns sum to 1, the units of the outputs do matter, and a row
    with a small sum marks an output that the inputs can hardly move. With more inputs it is the reverse.

    Parameters
    ----------
    gain, omega, outputs, inputs
        A gain matrix, a stack of them, or a system; see `gramian.structure`.
    form
        "dynamic" inverts G(jw) at each frequency. "tung-edgar" is ``G(jw) * inv(G(0)).T``; it needs a system,
        or a stack whose ``omega`` includes 0.

    Returns
    -------
    An array of the gain's shape, which also has ``.outputs``, ``.inputs`` and ``.omega``.

    Raises
    ------
    SingularError
        If the gain lacks full rank at some frequency, which is named.

    Examples
    --------
    >>> relative = gm.structure.rga([[2, 1], [1, 1]], outputs=["h1", "h2"], inputs=["q1", "q2"])
    >>> relative
    Relative gain array
          q1  q2
      h1   2  -1
      h2  -1   2
    >>> print(relative["h1", "q2"], relative[0, 1])
    -1.0 -1.0
    """
    require_choice(form, ("dynamic", "tung-edgar"), "form")
    gains = as_gains(gain, omega, outputs, inputs)
    consequence = "the outputs cannot be set independently and there is no relative gain array"
    if form == "dynamic":
        inverted = inverse(gains.values, gains.labels, "the gain", consequence)
    else:
        inverted = inverse(
            _steady(gains), replace(gains.labels, omega=None), "the steady-state gain", consequence
        )
    return NamedArray.of(gains.values * inverted.mT, gains.labels, RGA_TITLE)


def _steady(gains: Gains) -> Array:
    if gains.system is not None:
        return gains.system.gain()
    omega = gains.labels.omega
    if omega is None and gains.values.ndim == 2 and np.isrealobj(gains.values):
        return gains.values
    if omega is None or not np.any(omega == 0):
        raise NotApplicableError("the Tung-Edgar form needs G(0): give a system, or an omega that includes 0")
    return gains.values[omega == 0][0]
