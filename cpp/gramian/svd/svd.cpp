#include "gramian/svd/svd.hpp"

#include "gramian/dense/grading.hpp"
#include "gramian/dense/qr.hpp"
#include "gramian/runtime/error.hpp"
#include "gramian/runtime/float_mode.hpp"
#include "gramian/runtime/stack.hpp"
#include "gramian/svd/crossovers.hpp"
#include "gramian/svd/factored.hpp"
#include "gramian/svd/jacobi.hpp"
#include "gramian/svd/orientation.hpp"
#include "gramian/svd/zero_values.hpp"

namespace gramian {
namespace {

constexpr double widest_even_spread = 16;

template <class T>
void orient_pairs(const TallProblem<T>& problem) {
  const auto& [a, left, right, is_flipped] = problem;
  orient(is_flipped ? left : right, is_flipped ? right : left, {0, a.cols});
}

/// `work` is `unit` times the matrix of the problem, or the triangle of that, and is destroyed.
template <class T>
std::vector<double> through_bidiagonal(View<T> work, const TallProblem<T>& problem, Real<T> unit, SvdMethod method) {
  const Destination<T> left = problem.left;
  const Destination<T> right = problem.right;
  FactoredSvd<T> factors(work, {problem.a, unit}, left.wanted() || right.wanted(), method);
  const auto finish_side = [&](Index side) {
    const Destination<T> to = side == 0 ? left : right;
    if (to.wanted()) to.write(0, 0, (side == 0 ? factors.u : factors.v).form(to.cols()));
  };
  // Two threads do best with a side each, if the sides are alike.
  const Index n = work.cols();
  if (left.wanted() && right.wanted() && 4 * work.rows() < 5 * n && threads_for(volume(n, n, n)) == 2) {
    parallel_for(2, finish_side);
  } else {
    finish_side(0);
    finish_side(1);
  }
  orient_pairs(problem);
  return std::move(factors.s);
}

/// The square Q times diag(U, I), a panel of columns at a time.
template <class T>
void write_completed(const Qr<T>& qr, ConstView<T> u, Destination<T> left) {
  constexpr Index panel_cols = 512;
  const Index m = left.cols();
  const Index n = u.cols();
  const Matrix<T> space(m, std::min(m, std::max(n, panel_cols)));
  for (Index first = 0, width = 0; first < m; first += width) {
    width = first == 0 ? n : std::min(space.cols(), m - first);
    const View<T> panel = space.left(width);
    panel.set_zero();
    if (first == 0) {
      copy(u, panel.top(n));
    } else {
      panel.from(first, 0).set_identity();
    }
    qr.apply(panel, first + width);
    left.write(0, first, panel);
  }
}

template <class T>
std::vector<double> through_triangle(const TallProblem<T>& problem, Real<T> unit, SvdMethod method) {
  const Operand<T> a = problem.a;
  const Destination<T> left = problem.left;
  const Matrix<T> square(a.cols, a.cols);
  if (!left.wanted()) {
    triangular_factor<T>(a, square, unit);
    return through_bidiagonal<T>(square, problem, unit, method);
  }
  const TallProblem<T> inner{a, {square}, problem.right};
  std::vector<double> s;
  if (left.cols() == a.cols) {
    const TallQr<T> qr(a, unit);
    s = through_bidiagonal<T>(qr.r(), inner, unit, method);
    qr.multiply_q(square, [&](Index first, ConstView<T> rows) { left.write(first, 0, rows); });
  } else {
    const Matrix<T> reflectors = copy_of<T>(a, unit);
    const Qr<T> qr(reflectors);
    s = through_bidiagonal<T>(qr.r(), inner, unit, method);
    write_completed<T>(qr, square, left);
  }
  return s;
}

/// QR never mixes columns, so it finds the range of a tall matrix whatever their scales.
template <class T>
bool needs_triangle(Operand<T> a) {
  return crossover::qr_first(a.rows, a.cols) ||
         (crossover::is_tall(a.rows, a.cols) && spread_of(line_sizes<T>(a).cols) > widest_even_spread);
}

template <class T>
std::vector<double> through_reflectors(const TallProblem<T>& problem, Real<T> unit, SvdMethod method) {
  const FlushSubnormals flush;
  if (needs_triangle(problem.a)) return through_triangle(problem, unit, method);
  return through_bidiagonal<T>(copy_of<T>(problem.a, unit), problem, unit, method);
}

/// For the routes that keep no right vectors with which to measure doubtful values: another route does it, if they
/// exceed `tolerated` times eps.
template <class T>
void measure_doubtful_values(Operand<T> a, Real<T> unit, std::vector<double>& s, double tolerated) {
  const Index first = first_doubtful_value<T>(s, a.rows);
  if (first == a.cols || s[first] <= tolerated * epsilon<T> * s[0]) return;
  const Matrix<T> unused(a.cols, a.cols);
  const std::vector<double> measured = through_reflectors<T>({a, {}, {unused}}, unit, SvdMethod::automatic);
  if (measured[first] > s[first] / 100) return;  // They are small, but not zero.
  for (Index j = first; j < a.cols; ++j) s[j] = std::min(s[j], measured[first]);
}

/// The singular values of `unit * a`.
template <class T>
std::vector<double> decompose_scaled(const TallProblem<T>& problem, Real<T> unit, SvdMethod method) {
  std::vector<double> s(method == SvdMethod::jacobi ? problem.a.cols : 0);
  if (method == SvdMethod::jacobi && jacobi_svd(problem, unit, s.data())) {
    orient_pairs(problem);
    measure_doubtful_values(problem.a, unit, s, 0.5);
    return s;
  }
  s = through_reflectors(problem, unit, method);
  const bool went_through_band =
      !problem.left.wanted() && !problem.right.wanted() && problem.a.cols >= crossover::two_stage_cols;
  if (went_through_band) measure_doubtful_values(problem.a, unit, s, 4);
  return s;
}

template <class T>
void require_work_space(const TallProblem<T>& problem) {
  const Operand<T> a = problem.a;
  const bool streams = !problem.left.wanted() && crossover::qr_first(a.rows, a.cols);
  const Index squares = problem.left.wanted() || problem.right.wanted() ? 4 : 0;
  const double work = volume(a.cols, (streams ? a.cols : a.rows) + squares * a.cols);
  const double result = volume(a.rows, problem.left.cols()) + volume(a.cols, problem.right.cols());
  require_memory((work + result) * sizeof(T), "this SVD");
}

template <class T>
bool is_lower_triangular(Operand<T> a) {
  for (Index j = 1; j < a.cols; ++j) {
    for (Index i = 0; i < j; ++i) {
      if (a(i, j) != T(0)) return false;
    }
  }
  return true;
}

template <class T>
void decompose(Operand<T> a, View<T> u, Real<T>* s, View<T> vh, SvdMethod method) {
  if (a.rows == 0 || a.cols == 0) {
    u.set_identity();
    vh.set_identity();
    return;
  }
  auto problem = TallProblem<T>::of(a, u, vh);
  require_work_space(problem);
  // An upper bidiagonal matrix passes through the reduction unchanged, and so keeps its smallest values.
  if (a.rows == a.cols && is_lower_triangular(a)) problem = problem.adjoint();
  const Real<T> unit = working_scale(largest_finite_entry<T>(a, "a"));
  for (const double value : decompose_scaled(problem, unit, method)) {
    *s = static_cast<Real<T>>(value / unit);
    if (std::isinf(*s++)) throw Error(Failure::overflow, "the largest singular value overflows; scale the matrix down");
  }
  // A single vector that completes the basis is unique but for its sign.
  if (const Index n = problem.a.cols; problem.left.cols() == n + 1) orient<T>(problem.left, {}, {n, n + 1});
}

template <class T>
bool suits_lanes(const SvdStack<T>& stack, SvdMethod method) {
  const auto [cols, rows] = std::minmax(stack.first.rows, stack.first.cols);
  if (cols == 0 || cols > crossover::lane_cols || rows > crossover::lane_rows) return false;
  if (method == SvdMethod::automatic && rows <= crossover::lone_matrix_in_lane) return true;
  return (method == SvdMethod::automatic || method == SvdMethod::jacobi) && stack.count >= lane_count;
}

}  // namespace

template <class T>
void svd(AnyLayout<T> a, View<T> u, Real<T>* s, View<T> vh, SvdMethod method) {
  svd_of_stack<T>({1, 0, a, u, s, vh}, method);
}

template <class T>
void svd_of_stack(const SvdStack<T>& stack, SvdMethod method) {
  const auto decompose_member = [&](Index i) { decompose(stack.a(i), stack.u(i), stack.s(i), stack.vh(i), method); };
  const auto [cols, rows] = std::minmax(stack.first.rows, stack.first.cols);
  const double cycles = volume(stack.count, rows, cols, cols + 20);
  if (suits_lanes(stack, method)) {
    return parallel_ranges(stack.count, lane_count, cycles, [&](Range range) {
      for (const Index i : jacobi_in_lanes(stack, range, method == SvdMethod::jacobi)) decompose_member(i);
    });
  }
  for_each_member(stack.count, rows, cols, decompose_member);
}

#define INSTANTIATE(T)              \
  template decltype(svd<T>) svd<T>; \
  template decltype(svd_of_stack<T>) svd_of_stack<T>;
GRAMIAN_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace gramian
