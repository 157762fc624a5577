"""Polynomials as coefficient vectors, highest power first."""

import numpy as np

from gramian._common import EPS, Array
from gramian.systems._spectrum import spectrum


def trim(polynomial: Array) -> Array:
    """Without leading zeros; the zero polynomial keeps one."""
    return polynomial[np.argmax(polynomial != 0) :] if polynomial.any() else polynomial[-1:]


def companion(polynomial: Array) -> Array:
    """The matrix with ones below its diagonal whose first row gives it these roots."""
    matrix = np.eye(len(polynomial) - 1, k=-1, dtype=polynomial.dtype)
    matrix[:1] = -polynomial[1:] / polynomial[0]
    return matrix


def without_origin(polynomial: Array) -> Array:
    """Without its factors s."""
    return polynomial if polynomial[-1] else trim(polynomial[::-1])[::-1]


def settled_poles(a: Array, discrete: bool) -> Array:
    """The eigenvalues, with those that only rounding puts inside the stability region on its boundary.

    Once they are parted from the matrix, nothing else would show that they are not stable.
    """
    poles, stable, _, slack = spectrum(a, discrete)
    depth = 1 - abs(poles) if discrete else -poles.real
    marginal = ~stable & (depth > 0) & (depth <= 1000 * slack)
    poles[marginal] = poles[marginal] / abs(poles[marginal]) if discrete else 1j * poles[marginal].imag
    return poles


def roots(polynomial: Array, discrete: bool) -> Array:
    rest = without_origin(polynomial)
    at_origin = np.zeros(len(polynomial) - len(rest), complex)
    return np.append(settled_poles(companion(rest), discrete), at_origin) if len(rest) > 1 else at_origin


def is_stable(polynomial: Array, discrete: bool) -> bool:
    rest = without_origin(polynomial) if discrete else polynomial
    return len(rest) == 1 or bool(spectrum(companion(rest), discrete).stable.all())


def paired(roots: Array) -> Array:
    """The roots in exact conjugate pairs, if they are that but for rounding."""
    rounding = 100 * EPS * abs(roots)
    upper, lower = roots[roots.imag > rounding], roots[roots.imag < -rounding]
    both = np.append(upper, upper.conj())
    # Each root must have as many like it among the pairs as among the given ones.
    given = np.append(upper, lower)[:, None]
    counts = [(abs(given - others) <= 100 * EPS * abs(given)).sum(axis=1) for others in (both, given.T)]
    if len(upper) != len(lower) or not np.array_equal(*counts):
        return roots
    return np.append(both, roots[abs(roots.imag) <= rounding].real)


def format_polynomial(polynomial: Array, variable: str) -> str:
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
    above, below = format_polynomial(num, variable), format_polynomial(den, variable)
    if below == "1" or above == "0":
        return above
    return f"{above} / ({below})" if " " in below and below[0] != "(" else f"{above} / {below}"
