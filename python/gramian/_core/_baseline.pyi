"""The interface of the compiled core, the same at every CPU level.

Arrays may have any strides and be read-only, but must be aligned, in native byte order, and of one dtype
within a call: float32, float64, complex64 or complex128, or only the two double types where a function
says "double". Shapes are the caller's to check, and so is finiteness unless a function says otherwise.
Arguments are never written to. Failures raise the classes of `gramian.errors`.
"""

from collections.abc import Callable
from typing import Literal, TypeAlias

from gramian._common import Array, CompressedRows

# (A, T, Z, scale, slack): A = D Z T Z^H D^-1 with D = diag(scale). T is upper triangular, or for real A
# quasi-triangular with standardised 2x2 blocks. slack[i] is the rounding error to expect in eigenvalue i.
# scale and slack are float64 vectors.
SchurFactors: TypeAlias = tuple[Array, Array, Array, Array, Array]
# ((rows, columns), X -> A X, Y -> A^H Y), for two-dimensional X and Y.
Callbacks: TypeAlias = tuple[tuple[int, int], Callable[[Array], Array], Callable[[Array], Array]]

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
    """(values, vectors) of a stack of lower triangles; double. Vectors that are not wanted have no columns."""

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

# Systems (double)

def transfer_values(a: Array | CompressedRows, b: Array, c: Array, points: Array) -> Array:
    """C (sI - A)^-1 B, shaped (points, outputs, inputs), at complex128 points s.

    A dense A is balanced and reduced to Hessenberg form once. A sparse one is solved as a band after
    reordering, or by sparse LU. Raises SingularError, naming the point, at an exact pole.
    """

def shifted_solve(a: CompressedRows, shift: complex, b: Array) -> Array:
    """X of (A + shift I) X = B. For real arrays the shift must be real. Raises SingularError."""

def simulate(a: Array | CompressedRows, b: Array, c: Array, u: Array, x0: Array) -> tuple[Array, Array]:
    """(y, final state) of x[k+1] = A x[k] + B u[k], y[k] = C x[k]; u and y have samples down the rows.

    Raises ResultOverflowError, naming the step, if the response overflows.
    """
