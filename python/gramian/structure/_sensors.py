"""Where to measure: by sensitivity, or by the error that is left in what cannot be measured."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gramian._common import Array, as_count, table
from gramian.errors import NotApplicableError, ShapeError, SingularError
from gramian.linalg import svdvals
from gramian.structure._gains import Keys, Names, as_gains, positions
from gramian.structure._named import (
    MOST_ROWS,
    Labels,
    first_place,
    matrix_table,
    named_columns,
    place,
    sweep_table,
)
from gramian.structure._stacks import adjoint, choose_in_turn, directions, inverse, is_singular, pick, rank_of
from gramian.structure._subsets import ranking_title, score_subsets, subsets_of


@dataclass(frozen=True, eq=False, repr=False)
class SensorLocation(Labels):
    """One sensor for each strong direction of the gain. Leading axes are those of the stack.

    Attributes
    ----------
    most_sensitive
        For each direction, the index of the free output with the largest ``|U|``.
    least_interacting
        Likewise for the largest ``contrast``.
    U, singular_values, V
        The SVD of the gain, cut to the directions in use.
    contrast
        (..., outputs, directions): ``|U|`` less the output's largest ``|U|`` in any other direction.
    """

    most_sensitive: Array
    least_interacting: Array
    U: Array
    singular_values: Array
    V: Array
    contrast: Array

    @property
    def names(self) -> list[Any]:
        """The names of the most sensitive outputs."""
        return np.array(self.outputs)[self.most_sensitive].tolist()

    @property
    def ranking(self) -> Array:
        """(..., directions, outputs): all outputs by falling ``|U|``, since neighbours often score alike."""
        return np.argsort(-np.abs(self.U).mT, axis=-1, kind="stable")

    @property
    def combinations(self) -> Array:
        """``U^H``: the sums of outputs to control if all are measured. They do not interact."""
        return adjoint(self.U)

    def __repr__(self) -> str:
        names = np.array(self.outputs)
        numbers = range(1, self.U.shape[-1] + 1)
        if self.U.ndim > 2:
            columns = named_columns(map(str, numbers), names[self.most_sensitive], "direction ")
            return sweep_table("Most sensitive outputs", self, columns)
        others = [row[row != best][:2] for row, best in zip(self.ranking, self.most_sensitive, strict=True)]
        columns = {
            "direction": np.array(numbers),
            "singular value": self.singular_values,
            "most sensitive": names[self.most_sensitive],
            "|U|": pick(np.abs(self.U), self.most_sensitive),
            "next": np.array([", ".join(names[row]) for row in others]),
            "least interacting": names[self.least_interacting],
        }
        return table(
            zip(*columns.values(), strict=True), list(columns), title="Sensor location" + place(self, ())
        )


@dataclass(frozen=True, eq=False, repr=False)
class InferentialError(Labels):
    """What disturbances (``inputs``) do to objectives (``outputs``) while the ``sensors`` are held at zero.

    ``worst`` is the largest error for a disturbance of unit length; it is caused by ``worst_disturbance``,
    and lies along ``direction``. ``moves`` is the gain from the disturbances to the manipulated inputs.
    """

    sensors: tuple[str, ...]
    gain: Array
    moves: Array
    worst: Array
    worst_disturbance: Array
    direction: Array

    def __repr__(self) -> str:
        title = f"Inferential error with {', '.join(self.sensors)} held"
        if self.gain.ndim > 2:
            return sweep_table(title, self, {"worst": self.worst})
        return matrix_table(f"{title}, at worst {self.worst:.6g}", self, self.gain)


@dataclass(frozen=True, eq=False, repr=False)
class SensorRanking(Labels):
    """``subsets`` of the outputs, one to a row, by rising ``errors``; infinite if a set cannot be held."""

    subsets: Array
    errors: Array

    @property
    def best(self) -> tuple[str, ...]:
        """The names of the first set."""
        return tuple(self.outputs[i] for i in self.subsets[0])

    def __repr__(self) -> str:
        names = [", ".join(self.outputs[i] for i in subset) for subset in self.subsets[:MOST_ROWS]]
        title = ranking_title("Sensors by inferential error", len(self.subsets))
        return table(zip(names, self.errors, strict=False), ["sensors", "worst error"], title=title)


def sensor_location(
    g: Any,
    omega: ArrayLike | None = None,
    *,
    count: int | None = None,
    outputs: Names = None,
    inputs: Names = None,
) -> SensorLocation:
    """Choose among many outputs, such as the trays of a column, by the left singular vectors of the gain.

    Parameters
    ----------
    g, omega, outputs, inputs
        The gain from the inputs to every candidate, a stack of them, or a system; see `gramian.structure`.
    count
        The number of sensors. The default is the rank of the gain, since no more are of use.

    Examples
    --------
    >>> gm.structure.sensor_location([[1, 0], [4, 1], [2, 2], [0, 1]]).names
    ['y2', 'y3']
    """
    gains = as_gains(g, omega, outputs, inputs)
    u, s, v = directions(gains.values)
    rank = rank_of(s, gains.values.shape)
    count = max(1, int(rank.min())) if count is None else as_count(count, "count", least=1, most=s.shape[-1])
    if np.any(short := rank < count):
        raise NotApplicableError(
            f"the gain{first_place(gains.labels, short)} has rank {np.extract(short, rank)[0]}, "
            f"so it cannot move {count} sensors independently"
        )
    u, s, v = u[..., :count], s[..., :count], v[..., :count]
    scores = np.abs(u)
    contrast = scores - (scores[..., None, :] * (1 - np.eye(count))).max(axis=-1)
    return SensorLocation(
        choose_in_turn(scores), choose_in_turn(contrast), u, s, v, contrast, **vars(gains.labels)
    )


def inferential_error(
    g: Any,
    omega: ArrayLike | None = None,
    *,
    sensors: Keys,
    objectives: Keys,
    disturbances: Keys,
    outputs: Names = None,
    inputs: Names = None,
) -> InferentialError:
    """The error that is left in the objectives z when sensors y are controlled in their place (Bequette).

    Holding y at zero against disturbances d takes ``u = -inv(G_yu) G_yd d``, and leaves
    ``z = (G_zd - G_zu inv(G_yu) G_yd) d``. Scale the disturbances to their expected sizes first.

    Parameters
    ----------
    g, omega, outputs, inputs
        The gain from manipulated inputs and disturbances to sensors and objectives, a stack of them, or a
        system; see `gramian.structure`.
    sensors, objectives
        Names or indices of outputs. There must be one sensor for each manipulated input.
    disturbances
        Names or indices of inputs. All other inputs are manipulated.

    Raises
    ------
    ShapeError, SingularError
        If the gain from the manipulated inputs to the sensors is not square, or is singular.

    Examples
    --------
    >>> error = gm.structure.inferential_error([[2, 1], [1, 3]], sensors=0, objectives=1, disturbances=1)
    >>> print(error.worst)
    2.5
    """
    gains = as_gains(g, omega, outputs, inputs)
    y = positions(sensors, gains.labels.outputs, "output")
    z, u, d = _roles(gains.labels, objectives, disturbances)
    if len(y) != len(u):
        raise ShapeError(
            f"the gain to the sensors must be square: {len(u)} manipulated inputs, but {len(y)} sensors"
        )
    held, upset = gains.select(y, u), gains.select(z, d)
    name = f"the gain to {', '.join(held.labels.outputs)}"
    moves = (
        -inverse(held.values, held.labels, name, "these sensors cannot all be held")
        @ gains.select(y, d).values
    )
    error = upset.values + gains.select(z, u).values @ moves
    left, s, right = directions(error)
    return InferentialError(
        held.labels.outputs, error, moves, s[..., 0][()], right[..., 0], left[..., 0], **vars(upset.labels)
    )


def rank_sensors(
    g: Any,
    omega: ArrayLike | None = None,
    *,
    objectives: Keys,
    disturbances: Keys,
    candidates: Keys | None = None,
    outputs: Names = None,
    inputs: Names = None,
) -> SensorRanking:
    """Every set of sensors, ordered by its worst `inferential_error` over the stack.

    The ``candidates`` are by default all outputs but the objectives; a set has one for each manipulated
    input. Noise is not counted, so weigh the result against the sensitivities of `sensor_location`.

    Examples
    --------
    >>> gm.structure.rank_sensors([[1, 1], [2, 1], [1, 0.9]], objectives=0, disturbances=1).best
    ('y3',)
    """
    gains = as_gains(g, omega, outputs, inputs)
    z, u, d = _roles(gains.labels, objectives, disturbances)
    names = gains.labels.outputs
    offered = (
        [i for i in range(len(names)) if i not in z]
        if candidates is None
        else positions(candidates, names, "output")
    )
    if len(offered) < len(u):
        raise ShapeError(f"{len(u)} manipulated inputs need as many sensors, but {len(offered)} are offered")
    stack = gains.values.reshape(-1, *gains.values.shape[-2:])
    by_inputs, by_disturbances = stack[..., u], stack[..., d]

    def worst_errors(subsets: Array) -> Array:
        held = by_inputs[:, subsets]
        singular = is_singular(held)
        held[singular] = np.eye(len(u))
        moves = -np.linalg.solve(held, by_disturbances[:, subsets])
        errors = by_disturbances[:, None, z] + by_inputs[:, None, z] @ moves
        return np.where(singular, np.inf, svdvals(errors)[..., 0]).max(axis=0)

    subsets = subsets_of(offered, len(u), "sensors")
    errors = score_subsets(worst_errors, subsets, len(stack) * (len(u) + len(z)) * stack.shape[-1])
    if np.isinf(errors).all():
        raise SingularError("the gain to every set of candidates is singular, so no set can be held")
    order = np.argsort(errors, kind="stable")
    return SensorRanking(subsets[order], errors[order], **vars(gains.labels))


def _roles(labels: Labels, objectives: Keys, disturbances: Keys) -> tuple[list[int], list[int], list[int]]:
    """The positions of the objectives, the manipulated inputs and the disturbances."""
    d = positions(disturbances, labels.inputs, "input")
    u = [j for j in range(len(labels.inputs)) if j not in d]
    if not u:
        raise ShapeError("every input is named as a disturbance, which leaves none to manipulate")
    return positions(objectives, labels.outputs, "output"), u, d
