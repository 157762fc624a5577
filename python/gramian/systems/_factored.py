"""A polynomial that is kept as a product, since its coefficients may be unable to hold its roots."""

from dataclasses import dataclass, field
from functools import cached_property, reduce
from typing import Self

import numpy as np

from gramian._common import Array
from gramian._core import core
from gramian.systems import _polynomials as polynomials
from gramian.systems._spectrum import spectrum


@dataclass(frozen=True, eq=False)
class Factored:
    """The product of the polynomials in ``parts`` and of (s - r) for each r in ``linear``.

    There is at least one part, and none has a leading zero unless the product is zero.
    """

    parts: tuple[Array, ...]
    linear: Array = field(default_factory=lambda: np.zeros(0, complex))
    _known_roots: dict[bool, Array] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, coefficients: Array) -> Self:
        return cls((polynomials.trim(coefficients),))

    @classmethod
    def from_roots(cls, roots: Array, leading: complex = 1.0) -> Self:
        return cls((np.array([leading]),), np.array(roots if leading else [], complex))

    @property
    def is_plain(self) -> bool:
        """Whether this is one list of coefficients."""
        return len(self.parts) == 1 and not self.linear.size

    @property
    def is_zero(self) -> bool:
        return not self.parts[0][0]

    @cached_property
    def is_real(self) -> bool:
        if any(map(np.iscomplexobj, self.parts)):
            return False
        return np.array_equal(np.sort(self.linear), np.sort(self.linear.conj()))

    @property
    def degree(self) -> int:
        return sum(len(part) - 1 for part in self.parts) + len(self.linear)

    @property
    def leading(self) -> complex:
        return np.prod([part[0] for part in self.parts]).item()

    @cached_property
    def factors(self) -> list[list[complex]]:
        """The coefficients of every factor, as the core takes them."""
        return [part.tolist() for part in self.parts] + [[1.0, -root] for root in self.linear.tolist()]

    @cached_property
    def coefficients(self) -> Array:
        """The product multiplied out, whatever that loses."""
        with np.errstate(over="ignore", invalid="ignore"):
            product = reduce(np.convolve, self.parts)
            if self.linear.size:
                monic = core.expand_roots(self.linear.tolist())
                product = np.convolve(product, monic.real if self.is_real else monic)
        product.flags.writeable = False
        return product

    def roots(self, discrete: bool) -> Array:
        """In no order. Those that rounding cannot tell from an integrator's are exactly at rest."""
        if discrete not in self._known_roots:
            found = [polynomials.roots(part, discrete) for part in self.parts]
            given = spectrum(np.diag(self.linear), discrete).poles if self.linear.size else self.linear
            self._known_roots[discrete] = np.concatenate([*found, given])
        return self._known_roots[discrete]

    def is_stable(self, discrete: bool) -> bool:
        if self.linear.size and not spectrum(np.diag(self.linear), discrete).stable.all():
            return False
        return all(polynomials.is_stable(part, discrete) for part in self.parts)

    def by_roots(self, discrete: bool) -> Self:
        return self.from_roots(self.roots(discrete), self.leading)

    def with_origin_apart(self) -> Self:
        """The same with the factors s of its parts among the linear ones."""
        parts = tuple(map(polynomials.without_origin, self.parts))
        count = sum(map(len, self.parts)) - sum(map(len, parts))
        return type(self)(parts, np.append(self.linear, np.zeros(count))) if count else self

    def shifted(self, power: int) -> Self:
        """The product with s^power."""
        if not power or self.is_zero:
            return self
        return type(self)((np.pad(self.parts[0], (0, power)), *self.parts[1:]), self.linear)

    def __mul__(self, other: "Factored") -> "Factored":
        parts = self.parts + other.parts
        constant = np.prod([part[0] for part in parts if len(part) == 1])
        if not constant:
            return Factored.of(np.array([constant]))
        first, *others = [part for part in parts if len(part) > 1] or [np.ones(1)]
        return Factored((constant * first, *others), np.append(self.linear, other.linear))

    def __truediv__(self, number: complex) -> "Factored":
        return Factored((self.parts[0] / number, *self.parts[1:]), self.linear)

    def format(self, variable: str) -> str:
        shown = [polynomials.format_polynomial(np.array(factor), variable) for factor in self.factors]
        return " ".join(text for text in shown if text != "1") or "1"
