// trsyl: op(A) X + sign X op(B) = scale C. The core solves A X + X B^H = C for upper triangles, and reversing the order
// of the unknowns turns an adjoint into one.
#include "gramian/dense/copy.hpp"
#include "gramian/equations/triangular.hpp"
#include "gramian/lapack/call.hpp"
#include "gramian/lapack/crossovers.hpp"
#include "gramian/runtime/error.hpp"
#include "gramian/schur/schur.hpp"

namespace gramian::lapack {
namespace {

template <class T>
Operand<T> reversed(Operand<T> a, bool rows, bool cols) {
  if (rows) a = {a.data + (a.rows - 1) * a.row_step, a.rows, a.cols, -a.row_step, a.col_step, a.conjugated};
  if (cols) a = {a.data + (a.cols - 1) * a.col_step, a.rows, a.cols, a.row_step, -a.col_step, a.conjugated};
  return a;
}

/// A, or A^H in reverse order, without whatever the caller keeps below the triangle.
template <class T>
Matrix<T> upper_triangle(ConstView<T> a, bool adjoint) {
  Matrix<T> t = copy_of<T>(adjoint ? reversed<T>(a.adjoint(), true, true) : Operand<T>(a));
  for (Index j = 0; j < t.cols(); ++j) {
    for (Index i = j + (is_complex<T> ? 1 : 2); i < t.rows(); ++i) t(i, j) = 0;
  }
  return t;
}

template <class T>
double least_divisor(ConstView<T> a, ConstView<T> b) {
  const std::vector<Complex> b_values = schur_eigenvalues<T>(b);
  double least = HUGE_VAL;
  for (const Complex x : schur_eigenvalues<T>(a)) {
    for (const Complex y : b_values) least = std::min(least, abs1(x + std::conj(y)));
  }
  return least;
}

}  // namespace

template <class T>
void trsyl(Call& call) {
  const bool flips_a = call.letter(1, is_complex<T> ? "NC" : "NTC") != 'N';
  const bool flips_b = call.letter(2, is_complex<T> ? "NC" : "NTC") == 'N';
  const Index sign = call.integer(3);
  call.require(sign == 1 || sign == -1, 3);
  const Index m = call.size(4);
  const Index n = call.size(5);
  const View<T> given_a = call.matrix<T>(6, m, m);
  const View<T> given_b = call.matrix<T>(8, n, n);
  const View<T> c = call.matrix<T>(10, m, n);
  if (!call.is_ours(std::min(m, n), smallest::sylvester)) return;
  Real<T>& scale = *call.array<Real<T>>(12) = 1;
  if (c.empty()) return;

  const Matrix<T> a = upper_triangle<T>(given_a, flips_a);
  const Matrix<T> b = upper_triangle<T>(given_b, flips_b);
  const Real<T> unit = unit_scale(std::max(largest_finite_entry<T>(a, "a"), largest_finite_entry<T>(b, "b")));
  rescale<T>(a, unit);
  rescale<T>(b, static_cast<Real<T>>(sign) * unit);
  const Real<T> c_unit = unit_scale(largest_finite_entry<T>(c, "c"));
  const Matrix<T> x = copy_of<T>(reversed<T>(c, flips_a, flips_b), c_unit);

  const bool is_singular = least_divisor<T>(a, b) <= epsilon<T>;
  if (is_singular && call.has_host()) throw Error(Failure::singular, "the host perturbs the equation in its own way");
  for (Index i = 0; is_singular && i < m; ++i) a(i, i) += 4 * epsilon<T>;
  solve_triangular_sylvester<T>(a, b, x, Time::continuous);
  const int size = -std::ilogb(unit_scale(largest_finite_entry<T>(x, "x")));

  const int exponent = std::ilogb(unit) - std::ilogb(c_unit);
  const int excess = std::max(0, size + exponent - (std::numeric_limits<Real<T>>::max_exponent - 2));
  shift_exponent<T>(x, exponent - excess);
  copy<T>(reversed<T>(x, flips_a, flips_b), c);
  scale = std::ldexp(Real<T>(1), -excess);
  if (is_singular) call.warn(1);
}

#define INSTANTIATE(T) template void trsyl<T>(Call&);
GRAMIAN_FOR_ALL_SCALARS(INSTANTIATE)
#undef INSTANTIATE

}  // namespace gramian::lapack
