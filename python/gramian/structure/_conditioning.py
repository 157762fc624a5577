"""How strongly, and how evenly, a plant answers its inputs."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from gramian._common import Array
from gramian.structure._gains import Names, as_gains
from gramian.structure._named import Labels, sweep_table
from gramian.structure._stacks import condition_of, directions


@dataclass(frozen=True, eq=False, repr=False)
class Conditioning(Labels):
    """The thin SVD ``G = U diag(singular_values) V^H`` of each matrix of a stack."""

    U: Array
    singular_values: Array
    V: Array

    @property
    def largest(self) -> Array:
        return self.singular_values[..., 0][()]

    @property
    def smallest(self) -> Array:
        return self.singular_values[..., -1][()]

    @property
    def condition_number(self) -> Array:
        return condition_of(self.singular_values)

    def __repr__(self) -> str:
        columns = {
            "largest": self.largest,
            "smallest": self.smallest,
            "condition number": self.condition_number,
        }
        return sweep_table("Singular values", self, columns)


def conditioning(
    g: Any, omega: ArrayLike | None = None, *, outputs: Names = None, inputs: Names = None
) -> Conditioning:
    """The singular values, their directions and the condition number, at steady state or over frequency.

    A large condition number means sensitivity to model error; a small least singular value, large moves. Both
    depend on units, so compare only models that are scaled alike.

    Parameters
    ----------
    g, omega, outputs, inputs
        A gain matrix of any shape, a stack of them, or a system; see `gramian.structure`.

    Examples
    --------
    >>> gm.structure.conditioning([[2, 1], [1, 1]])
    Singular values
      largest           2.61803
      smallest          0.381966
      condition number  6.8541
    """
    gains = as_gains(g, omega, outputs, inputs)
    return Conditioning(*directions(gains.values), **vars(gains.labels))
