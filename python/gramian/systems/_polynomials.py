"""Polynomials as coefficient vectors, highest power first."""

import numpy as np

from gramian._common import Array
from gramian.errors import SingularError
from gramian.systems._spectrum import spectrum


def trim(polynomial: Array) -> Array:
    """Without leading zeros; the zero polynomial keeps one."""
    return polynomial[np.argmax(polynomial != 0) :] if polynomial.any() else polynomial[-1:]


def companion(polynomial: Array) -> Array:
    """The matrix with ones below its diagonal whose first row gives it these roots."""
    matrix = np.eye(len(polynomial) - 1, k=-1, dtype=polynomial.dtype)
    matrix[:1] = -polynomial[1:] / polynomial[0]
    return matrix


def roots(polynomial: Array) -> Array:
    return np.sort_complex(spectrum(companion(polynomial), False).poles)


def is_stable(polynomial: Array, discrete: bool) -> bool:
    return bool(spectrum(companion(polynomial), discrete).stable.all())


def cancel_origin(num: Array, den: Array) -> tuple[Array, Array]:
    """The same ratio without the factors of s that both have."""
    if not num.any():
        return num, np.ones(1)
    common = min(np.argmax(num[::-1] != 0), np.argmax(den[::-1] != 0))
    return num[: len(num) - common], den[: len(den) - common]


def ratio(num: Array, den: Array, points: Array) -> Array:
    """num / den at ``points``; in powers of 1/s outside the unit circle, so that nothing overflows."""
    num, den = cancel_origin(num, den)
    outside = abs(points) > 1
    inverse = 1 / np.where(outside, points, 1)
    above = np.where(outside, np.polyval(num[::-1], inverse), np.polyval(num, points))
    below = np.where(outside, np.polyval(den[::-1], inverse), np.polyval(den, points))
    if not below.all():
        raise SingularError(f"the transfer function has a pole at {points[np.argmin(below != 0)]:.6g}")
    return above / below * inverse ** (len(den) - len(num))


def _format(polynomial: Array, variable: str) -> str:
    terms = []
    for power, coefficient in zip(range(len(polynomial) - 1, -1, -1), polynomial, strict=True):
        number = f"({coefficient:.6g})" if coefficient.imag else f"{coefficient.real:.6g}"
        monomial = variable if power == 1 else f"{variable}^{power}"
        if coefficient != 0:
            unit = {"1": monomial, "-1": f"-{monomial}"}
            terms.append(unit.get(number, f"{number} {monomial}") if power else number)
    text = " + ".join(terms).replace("+ -", "- ") or "0"
    return f"({text})" if len(terms) > 1 else text


def format_ratio(num: Array, den: Array, variable: str) -> str:
    above, below = _format(num, variable), _format(den, variable)
    if below == "1" or above == "0":
        return above
    return f"{above} / ({below})" if " " in below and below[0] != "(" else f"{above} / {below}"
