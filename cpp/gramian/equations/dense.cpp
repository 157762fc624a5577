#include "gramian/equations/dense.hpp"

#include "gramian/dense/balance.hpp"
#include "gramian/dense/compensated.hpp"
#include "gramian/dense/copy.hpp"
#include "gramian/dense/product.hpp"
#include "gramian/dense/vectors.hpp"
#include "gramian/equations/hammarling.hpp"
#include "gramian/equations/solvability.hpp"
#include "gramian/runtime/error.hpp"
#include "gramian/runtime/float_mode.hpp"

namespace gramian {
namespace {

// A solution that has grown this much may hide a singular equation with a long Jordan block.
constexpr double suspicious_growth = 1e-4;
constexpr double harmless_growth = 100;
constexpr Index largest_refined = 16;

/// to = 2^e diag(rows)^-1 A diag(cols)^-1, with the e, which it returns, that brings the result near `size`.
template <class T>
int copy_scaled(Operand<T> a, const char* name, const std::vector<double>& rows, const std::vector<double>& cols,
                double size, View<T> to) {
  const Real<T> unit = unit_scale(largest_finite_entry<T>(a, name));
  copy(a, to, unit);
  scale_rows_and_columns(to, reciprocals(rows), reciprocals(cols));
  const int correction = std::ilogb(unit_scale(largest_entry<T>(to))) - std::ilogb(unit_scale(size));
  shift_exponent(to, correction);
  return std::ilogb(unit) + correction;
}

/// Undoes `copy_scaled` on the solution.
template <class T>
void restore_scale(View<T> x, const std::vector<double>& rows, const std::vector<double>& cols, int exponent) {
  scale_rows_and_columns(x, rows, cols);
  shift_exponent(x, -exponent);
  if (std::isnan(largest_entry<T>(x)))
    throw Error(Failure::overflow, "the solution overflows; scale the equation down");
}

/// A X + X B^H = Q, or A X B^H - X = Q.
template <class T>
double substitute(const SchurView<T>& a, const SchurView<T>& b, Operand<T> q, View<T> x, Time time, bool hermitian) {
  const double a_size = largest_entry<T>(a.t);
  const double b_size = &a == &b ? a_size : largest_entry<T>(b.t);
  const double size = time == Time::continuous ? std::max(a_size, b_size) : a_size * b_size + 1;
  const Matrix<T> y(x.rows(), x.cols());
  const int exponent = copy_scaled<T>(q, "q", a.scale, b.scale, std::sqrt(size), y);
  const double q_norm = frobenius_norm<T>(y);
  const auto multiply_to = hermitian ? update_hermitian<T> : update_with_product<T>;
  double growth = 0;
  {
    const FlushSubnormals flush(is_moderate(static_cast<Real<T>>(size)));
    const Matrix<T> half = product<T>(y, b.z);
    multiply_to(y, Update::assign, a.z.adjoint(), half);
    hermitian ? solve_triangular_lyapunov<T>(a.t, y, time) : solve_triangular_sylvester<T>(a.t, b.t, y, time);
    if (q_norm > 0) growth = epsilon<T> * (size / q_norm) * frobenius_norm<T>(y);
    multiply<T>(half, a.z, y);
    multiply_to(x, Update::assign, half, b.z.adjoint());
  }
  restore_scale(x, a.scale, b.scale, exponent);
  return growth;
}

/// Q minus the left side, free of cancellation.
template <class T>
Matrix<T> residual_of(Operand<T> a, Operand<T> b, Operand<T> q, ConstView<T> x, Time time) {
  using W = Wide<T>;
  const Matrix<W> wide_x(x.rows(), x.cols());
  const Matrix<W> wide_b(b.cols, b.rows);
  convert<T>(x, wide_x);
  convert<T>(b.adjoint(), wide_b);
  CompensatedSum<T> residual(q.rows, q.cols);
  convert<T>(q, residual.sum);
  if (time == Time::continuous) {
    residual.add(a, wide_x, -1);
    residual.add(x, wide_b, -1);
  } else {
    CompensatedSum<T> half(q.rows, q.cols);
    half.add(x, wide_b);
    residual.add(a, half.sum, -1);
    residual.add(a, half.error, -1);
    residual.add(x, Matrix<W>::identity(q.cols));
  }
  Matrix<T> result(q.rows, q.cols);
  convert<W>(residual.rounded(), result);
  return result;
}

/// For small equations, where elimination on the Kronecker form would otherwise be more accurate.
template <class T>
void refine(const SchurView<T>& a, const SchurView<T>& b, Operand<T> q, View<T> x, Time time, bool hermitian) {
  const Matrix<T> residual = residual_of<T>(a.a, b.a, q, x, time);
  if (!is_moderate(largest_entry<T>(residual))) return;
  const Matrix<T> step(x.rows(), x.cols());
  substitute<T>(a, b, residual, step, time, false);
  for (Index j = 0; j < x.cols(); ++j) {
    for (Index i = 0; i < x.rows(); ++i)
      x(i, j) += hermitian ? (step(i, j) + conjugate(step(j, i))) / Real<T>(2) : step(i, j);
  }
}

/// Whether powers of A may grow, or decay so slowly that even a solution of modest size can be sensitive.
template <class T>
bool is_slow(const SchurView<T>& a) {
  for (Index j = 0; j < a.t.cols(); ++j) {
    if (norm(a.t.col(j), a.t.rows()) > 0.95) return true;
  }
  return false;
}

template <class T>
double solve(const SchurView<T>& a, const SchurView<T>& b, const char* b_name, Operand<T> q, View<T> x, Time time) {
  if (x.empty()) return 0;
  require_unique_solution(a, b, b_name, time);
  const bool hermitian = &a == &b && is_hermitian<T>(q);
  const double growth = substitute(a, b, q, x, time, hermitian);
  if (!(growth < suspicious_growth)) {
    require_unique_solution(a, b, b_name, time, 1 / epsilon<T>);
  } else if (a.a.rows > 0 && b.a.rows > 0 && std::max(x.rows(), x.cols()) <= largest_refined &&
             (growth > harmless_growth * epsilon<T> || (time == Time::discrete && (is_slow(a) || is_slow(b))))) {
    refine(a, b, q, x, time, hermitian);
  }
  return growth;
}

}  // namespace

template <class T>
double solve_sylvester(const SchurView<T>& a, const SchurView<T>& b, AnyLayout<T> q, View<T> x, Time time) {
  const SchurForm<T> adjoint = adjoint_schur(b);
  return solve(a, adjoint.view(b.a.adjoint()), "B", q, x, time);
}

template <class T>
double solve_lyapunov(const SchurView<T>& a, AnyLayout<T> q, View<T> x, Time time) {
  return solve(a, a, "A^H", q, x, time);
}

template <class T>
void lyapunov_factor(const SchurView<T>& a, AnyLayout<T> b, View<T> l, Time time) {
  require_stable(a, time);
  stable_lyapunov_factor(a, b, l, time);
}

template <class T>
void stable_lyapunov_factor(const SchurView<T>& a, AnyLayout<T> b, View<T> l, Time time) {
  if (l.empty() || b.cols == 0) return l.set_zero();
  const Matrix<T> scaled(b.rows, b.cols);
  const int exponent = copy_scaled<T>(b, "b", a.scale, std::vector<double>(b.cols, 1), 1, scaled);
  {
    const FlushSubnormals flush(time == Time::discrete || may_flush<T>({a.t}));
    multiply_skipping_zeros<T>(l, a.z, triangular_lyapunov_factor<T>(a.t, product<T>(a.z.adjoint(), scaled), time));
  }
  restore_scale(l, a.scale, std::vector<double>(l.cols(), 1), exponent);
}

#define INSTANTIATE(T)                                                    \
  template decltype(solve_sylvester<T>) solve_sylvester<T>;               \
  template decltype(solve_lyapunov<T>) solve_lyapunov<T>;                 \
  template decltype(stable_lyapunov_factor<T>) stable_lyapunov_factor<T>; \
  template decltype(lyapunov_factor<T>) lyapunov_factor<T>;
GRAMIAN_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace gramian
