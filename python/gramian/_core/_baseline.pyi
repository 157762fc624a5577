"""The interface of the compiled core, the same at every CPU level.

Arrays may have any strides and be read-only, but must be aligned, in native byte order, and of one dtype
within a call: float32, float64, complex64 or complex128, or only the two double types where a function
says "double". Shapes are the caller's to check, and so is finiteness unless a function says otherwise.
Arguments are never written to. Failures raise the classes of `gramian.errors`.
"""

from collections.abc import Callable, Sequence
from typing import Literal, TypeAlias

from gramian._common import Array, CompressedRows

# (A, T, Z, scale, slack): A = D Z T Z^H D^-1 with D = diag(scale). T is upper triangular, or for real A
# quasi-triangular with standardised 2x2 blocks. slack[i] is the rounding error to expect in eigenvalue i.
# scale and slack are float64 vectors.
SchurFactors: TypeAlias = tuple[Array, Array, Array, Array, Array]
# ((rows, columns), X -> A X, Y -> A^H Y), for two-dimensional X and Y.
Callbacks: TypeAlias = tuple[tuple[int, int], Callable[[Array], Array], Callable[[Array], Array]]
# (A, B, C, D), in C order.
Matrices: TypeAlias = tuple[Array, Array, Array, Array]
# (A, B, C, D, is discrete). A may be compressed only where a function says "sparse too".
# A compressed A may be followed by a compressed E.
CoreModel: TypeAlias = (
    tuple[Array | CompressedRows, Array, Array, Array, bool]
    | tuple[CompressedRows, Array, Array, Array, bool, CompressedRows]
)
# (Zc, Zo, U, hsv, V) with Zo^H Zc = U diag(hsv) V^H. U and V end where the values reach rounding level.
CoreBalancing: TypeAlias = tuple[Array, Array, Array, Array, Array]

# Runtime

compiler: str
eigen_version: str

def num_threads() -> int: ...
def set_num_threads(count: int) -> None:
    """Also exported to C, as gramian_set_num_threads(int) and gramian_num_threads()."""

def require_memory(size: float, what: str) -> None:
    """Raise a MemoryError that names `what` and `size` (bytes) if the process cannot have that much."""

# Dense factorisations

def svd(a: Array, full: bool, method: str) -> tuple[Array, Array, Array]:
    """C-ordered (U, S, Vh) of a stack (..., m, n), empty ones included. Names a non-finite entry of `a`."""

def svdvals(a: Array, method: str) -> Array:
    """As `svd`, values only. `method` is "auto", "golub-reinsch", "divide-conquer" or "jacobi"."""

def least_squares(a: Array, b: Array, cutoff: float) -> tuple[Array, Array, int, Array]:
    """(X, squared residuals, rank, singular values) as NumPy's lstsq; double. A vector `b` is one column."""

def eigh(a: Array, vectors: bool) -> tuple[Array, Array]:
    """(values, vectors) of a stack of lower triangles; double. Unwanted vectors have no columns."""

def hermitian_svd(a: Array, vectors: bool) -> tuple[Array, Array, Array]:
    """(U, S, Vh) likewise."""

def eig(a: Array, vectors: bool) -> tuple[Array, Array]:
    """Complex (values, vectors) of a stack of general matrices, likewise."""

def triangular_factor(a: Array) -> Array:
    """The (n, n) R of a = Q R. Rows are streamed, so `a` may be a view that is far larger than memory."""

def schur(a: Array, balance: bool) -> SchurFactors:
    """Uses symmetry and hidden block-triangular form. Scales only if `balance` and it helps much.

    Names a non-finite entry of `a`.
    """

def unitary_schur(a: Array) -> SchurFactors:
    """With a scale of one, but the eigenvalues of the balanced form wherever the residual allows it."""

def schur_eigenvalues(t: Array) -> Array:
    """The complex128 eigenvalues along the diagonal of a Schur form."""

def reorder_schur(t: Array, z: Array, select: Array) -> tuple[Array, Array, int]:
    """(T, Z, count) with the eigenvalues that the bool vector marks first; either mark moves a pair."""

def complex_schur(t: Array, z: Array) -> tuple[Array, Array]:
    """The complex triangular form (T, Z) of a real Schur form."""

def balancing_scale(a: Array) -> Array:
    """Powers of two d (float64) for which diag(d)^-1 a diag(d) has rows and columns of like norm."""

# Dense matrix equations. The float that comes with X is eps * |operator| * |X| / |Q|: a lower bound on the
# relative error that rounding may have caused, so that near 1 the equation is numerically singular.

def adjoint_schur(a: SchurFactors) -> SchurFactors:
    """The Schur form of A^H from that of A, in O(n^2)."""

def lyapunov(a: SchurFactors, q: Array, discrete: bool) -> tuple[Array, float]:
    """X of A X + X A^H = Q, or of A X A^H - X = Q. Q is any square matrix; a non-finite entry is named."""

def sylvester(a: SchurFactors, b: SchurFactors, q: Array, discrete: bool) -> tuple[Array, float]:
    """X of A X + X B = Q, or of A X B - X = Q. Names a non-finite entry of `q`."""

def lyapunov_factor(a: SchurFactors, b: Array, discrete: bool) -> Array:
    """An (n, n) L with X = L L^H, for A X + X A^H + B B^H = 0 or A X A^H - X + B B^H = 0.

    Raises UnstableError, naming the eigenvalues, unless A is stable.
    """

def product(a: Array, b: Array, adjoint_a: bool) -> Array:
    """a @ b or a^H @ b on our own threads, with subnormal numbers flushed; for Gramian factors."""

# Sparse matrix equations (double)

def low_rank_factors(
    a: CompressedRows, e: CompressedRows | None, b: Array, c: Array, tol: float, max_columns: int
) -> tuple[Array, Array, float, float]:
    """Low-rank ADI: (Zc, Zo, their relative residual 2-norms by the recurrence), not compressed.

    A Xc E^H + E Xc A^H + B B^H = 0 and A^H Xo E + E^H Xo A + C^H C = 0, with X = Z Z^H. `b` is (n, m) and
    `c` is (p, n); m or p may be 0 to skip that side. Raises ConvergenceError if it stalls or diverges.
    """

# Adaptive SVD and Hankel matrices (double)

class HankelOperator:
    """The block Hankel matrix of samples (N, outputs, inputs), with `rows` block rows. Copies the samples."""

    def __init__(self, samples: Array, rows: int) -> None: ...
    def multiply(self, x: Array, adjoint: bool) -> Array:
        """H x or H^H x, for a two-dimensional x of the samples' dtype."""

def average_antidiagonals(left: Array, right: Array, outputs: int, inputs: int) -> Array:
    """The samples (N, outputs, inputs) of the block Hankel matrix nearest to left @ right.T."""

def leading_triplets(
    a: Array | CompressedRows | HankelOperator | Callbacks,
    is_complex: bool,
    method: Literal["lanczos", "recursive"],
    count: int,
    noise: float,
    start: Array | None,
    tol: float,
    max_products: int,
    reorthogonalize_every: int,
) -> tuple[Array, Array, Array, Array, int, bool]:
    """(U, S, V, residuals, products, converged): up to `count` leading triplets with S > `noise`.

    A negative `noise` keeps zero values too. `start` is (columns, any) with guesses of V, not necessarily
    orthonormal; with it "lanczos" is a block iteration. residuals[i] bounds |A v - s u| and |A^H u - s v|.
    A product that is not finite raises NonFiniteError, without naming an entry.
    """

def append_columns(
    state: tuple[Array, Array, Array],
    columns: Array,
    count: int,
    noise: float,
    tol: float,
    forgetting: float,
) -> tuple[Array, Array, Array, int]:
    """The state (U, S, reserve) after the new columns, and the rank. U and the reserve may have no columns.

    The rank counts up to `count` values above `noise` and `tol` times the largest; either may be negative.
    Each new column multiplies all earlier ones by `forgetting`. U is orthonormalised anew by every call.
    """

# Functions of matrices, and polynomials (double)

def exponential(a: Array, time: float) -> Array:
    """exp(A time). Raises ResultOverflowError."""

def riccati(
    a: Array, b: Array, q: Array, r: Array, e: Array | None, s: Array | None, discrete: bool
) -> Array:
    """The stabilising solution of SciPy's continuous or discrete equation. Raises SingularError."""

def expand_roots(roots: Sequence[complex]) -> Array:
    """The complex coefficients of the monic polynomial, highest power first."""

def ratio_values(
    numerators: Sequence[Sequence[complex]], denominators: Sequence[Sequence[complex]], points: Array
) -> Array:
    """A product of polynomials over another, at complex points. Raises SingularError at a pole."""

def divide_series(num: Array, den: Array, count: int) -> Array:
    """The first terms of the quotient of two power series, constant term first."""

def routh_quotients(num: Array, den: Array, count: int) -> Array:
    """Up to `count` of the h in num / den = 1 / (h_1 + s / (h_2 + ...)), for two power series."""

# The structure of systems (double)

def poles(a: Array, discrete: bool) -> tuple[Array, Array, Array]:
    """(eigenvalues, verdicts, slack). A verdict is 0 stable, 1 unstable, 2 on the boundary, 3 integrator."""

def separate_stable(g: CoreModel, margin: float) -> tuple[Matrices, Matrices, float]:
    """(the part that is stable by more than `margin`, with D; the rest; the growth of rounding errors)."""

def separate(
    g: CoreModel, poles: Sequence[complex], marks: Sequence[bool]
) -> tuple[Matrices, Matrices, float]:
    """The same, with each pole in the first part if the nearest of `poles` is marked."""

def reachability(g: CoreModel, tol: float) -> tuple[Array, tuple[int, ...], Array]:
    """(an orthonormal basis of what the inputs reach, the sizes of the steps, the other poles)."""

def minimal_realization(g: CoreModel, tol: float, thorough: bool) -> Matrices | None:
    """None for a minimal model. `thorough` examines the poles even if no coupling looks weak."""

def zeros(g: CoreModel) -> Array:
    """The invariant zeros, in no order."""

def numerators(g: CoreModel, poles: Sequence[complex]) -> list[tuple[Array, complex]]:
    """(zeros, gain) of each entry, row by row, over the monic polynomial of all eigenvalues `poles`."""

def cascade(
    zeros: Sequence[complex], poles: Sequence[complex], gain: complex, is_real: bool, discrete: bool
) -> Matrices:
    """Sections in series with these roots: no more zeros than poles, and if real in exact conjugate pairs."""

# Balancing and reduction (double)

def gramian_factors(g: CoreModel) -> tuple[Array, Array]:
    """(Zc, Zo), square unless there are no inputs or no outputs. Raises UnstableError."""

def balance(zc: Array, zo: Array, vectors: bool) -> tuple[Array, Array, Array]:
    """(U, hsv, V) as in `CoreBalancing`. Values far below rounding level may be missing."""

def balance_stable_part(
    g: CoreModel, triangular: bool
) -> tuple[tuple[Matrices, Matrices, float] | None, tuple[Array, Array], tuple[Array, Array, Array]]:
    """What `separate_stable` gives, or None for a stable model; and the last two for the stable part."""

def balanced_states(balancing: CoreBalancing, order: int, k: float) -> tuple[Array, Array]:
    """(W, V) for the first states in which the Gramians are S^(2 k) and S^(2 - 2 k)."""

def reduce_balanced(g: CoreModel, balancing: CoreBalancing, order: int, method: str) -> Matrices:
    """By "balanced", "singular-perturbation" or "hankel-norm"; sparse too."""

def pade(g: CoreModel, order: int) -> Matrices:
    """With fewer states if those match every moment; sparse too. Raises NotApplicableError."""

# Responses (double)

def transfer_values(g: CoreModel, points: Array) -> Array:
    """C (sE - A)^-1 B, shaped (points, outputs, inputs), at complex128 points s; sparse too.

    Raises SingularError, naming the point, at an exact pole.
    """

def peak_gain(g: CoreModel, tol: float, must_be_stable: bool, climbs: bool) -> tuple[float, float, bool]:
    """(gain, frequency in radians a sample if discrete, converged). `climbs` is False only in tests."""

def gain(g: CoreModel) -> Array:
    """G(0), or G(1) in discrete time; sparse too. Raises SingularError if an entry has an integrator."""

def steady_states(g: CoreModel, purpose: str) -> Array:
    """(q E - A)^-1 B for q = 0, or 1 in discrete time; sparse too. Raises SingularError."""

def taylor_series(g: CoreModel, count: int, dt: float) -> Array:
    """The first coefficients of G(s), or of G(exp(s dt)), one below the other; sparse too."""

def hold_equivalent(g: CoreModel, dt: float, terms: int, offset: float) -> Matrices:
    """From the samples of u (with two terms, and of its slope) to those of y(t + offset)."""

def bilinear(g: CoreModel, rate: float) -> Matrices:
    """G(rate (z - 1) / (z + 1)), in states that keep both Gramians."""

def power_sequence(g: CoreModel, count: int) -> Array:
    """C A^k B for k < count, side by side; sparse too, but without E."""

def continuous_response(g: CoreModel, t: Array, step: bool) -> Array:
    """The step or impulse responses at increasing times t >= 0, side by side."""

def shifted_solve(a: CompressedRows, shift: complex, b: Array) -> Array:
    """X of (A + shift I) X = B. For real arrays the shift must be real. Raises SingularError."""

def simulate(a: Array | CompressedRows, b: Array, c: Array, u: Array, x0: Array) -> tuple[Array, Array]:
    """(y, final state) of x[k+1] = A x[k] + B u[k], y[k] = C x[k]; u and y have samples down the rows.

    Raises ResultOverflowError, naming the step, if the response overflows.
    """

# Descriptor and large sparse models (double). All but the first take a sparse model only.

def explicit_form(g: CoreModel, e: Array) -> tuple[Matrices, Array, Array, Array]:
    """(a model without E in states z, P, Q, R) with x = P z + Q u and z = R x; all three empty if z is x.

    Raises NotApplicableError above index 1, as all below do.
    """

def differential_part(g: CoreModel) -> Matrices:
    """An empty A, and the B, C and D of the same G that miss the algebraic equations."""

def fastest_rate(g: CoreModel) -> float:
    """About the size of the largest pole."""

def sparse_poles(g: CoreModel, slow: int, most_shifts: int, most_unstable: int) -> tuple[Array, Array, bool]:
    """(poles, verdicts, whether all other poles are stable). The `slow` nearest to rest are among them."""

def deflate_poles(
    g: CoreModel, poles: Sequence[complex], verdicts: Sequence[int]
) -> tuple[Matrices, Array, Array, Array, Array, float]:
    """(the part with these poles, the B and C of the rest, V, W, its least rate beside an integrator)."""

def stepped_response(g: CoreModel, t: Array, step: bool, most_steps: int) -> Array:
    """As `continuous_response`. Raises ConvergenceError."""

def stepped_simulation(
    g: CoreModel, dt: float, u: Array, slopes: Array, x0: Array, most_steps: int
) -> tuple[Array, Array]:
    """(y, final state as a column), with samples along the rows. `slopes` may have none."""

class SparseTransfer:
    """`transfer_values` for many calls, with a column for each point."""

    is_banded: bool
    def __init__(self, g: CoreModel) -> None: ...
    def at(self, points: Array, share: float) -> Array:
        """Errors of this `share` of the largest value do no harm."""

class Surrogate:
    """A fit to samples of a real, continuous, strictly proper G(i w). Errors are shares of `peak`."""

    samples: int
    peak: float
    error: float
    def __init__(self, lowest: float, highest: float) -> None: ...
    def wanted(self, tol: float, noise: float) -> Array:
        """The next frequencies; none if the error is within `tol`, or more would not help."""

    def add(self, values: Array, outputs: int) -> None:
        """A column for each wanted frequency."""

    def result(self) -> tuple[Matrices, float]: ...

# Text

def plain_numbers(cells: Array, decimal: str) -> Array:
    """The values of byte strings such as -1.5e3, and NaN for those that need a closer look."""

def count_plain_lines(lines: bytes, fields: int, whole_fields: int) -> int | None:
    """None unless each line is `fields` plain numbers, of which the first `whole_fields` are integers."""
