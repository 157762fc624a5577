#include "gramian/svd/svd.hpp"

#include "gramian/dense/qr.hpp"
#include "gramian/runtime/error.hpp"
#include "gramian/runtime/float_mode.hpp"
#include "gramian/runtime/interrupt.hpp"
#include "gramian/svd/bidiagonalize.hpp"
#include "gramian/svd/crossovers.hpp"
#include "gramian/svd/jacobi.hpp"

namespace gramian {
namespace {

template <class T>
void singular_values(View<T> a, double* s, SvdMethod method) {
  Bidiagonal b = a.cols() >= crossover::two_stage_cols ? bidiagonalize_through_band(a)
                                                       : std::move(Bidiagonalization<T>(a, false).bidiagonal());
  if (method == SvdMethod::golub_reinsch || !dqds(b)) golub_reinsch(b.d.data(), b.e.data(), b.size(), {}, {});
  std::sort(b.d.begin(), b.d.end(), std::greater<>());
  std::copy(b.d.begin(), b.d.end(), s);
}

/// The columns of `vectors` in the given order, in the corner of an identity matrix.
template <class T>
Matrix<T> embed(Matrix<double> vectors, const std::vector<Index>& order, Index rows, Index cols) {
  const Index n = vectors.cols();
  if constexpr (std::is_same_v<T, double>) {
    if (rows == n) {
      permute_columns<double>(vectors, order);
      return vectors;
    }
  }
  Matrix<T> result(rows, cols);
  for (Index j = 0; j < n; ++j) {
    std::transform(vectors.col(order[j]), vectors.col(order[j]) + n, result.col(j),
                   [](double x) { return Real<T>(x); });
  }
  result.from(n, 0).left(n).set_zero();
  result.from(0, n).top(n).set_zero();
  result.from(n, n).set_identity();
  return result;
}

/// Destroys A.
template <class T>
void through_bidiagonal(View<T> a, Destination<T> left, double* s, Destination<T> right, SvdMethod method) {
  if (!left.wanted() && !right.wanted()) return singular_values(a, s, method);
  const Index n = a.cols();
  Bidiagonalization<T> reduction(a, right.wanted());
  Bidiagonal& b = reduction.bidiagonal();
  Matrix<double> u(n, n);
  Matrix<double> v(n, n);
  if (method == SvdMethod::golub_reinsch || (method == SvdMethod::automatic && n <= crossover::golub_reinsch_cols) ||
      !divide_and_conquer(b, u, v)) {
    u.set_identity();
    v.set_identity();
    golub_reinsch(b.d.data(), b.e.data(), n, u, v);
  }
  const std::vector<Index> order = descending_order(b.d.data(), n);
  for (Index j = 0; j < n; ++j) s[j] = b.d[order[j]];

  const auto finish_side = [&](Index side) {
    if (side == 0 && left.wanted()) {
      const Matrix<T> vectors = embed<T>(std::move(u), order, a.rows(), left.cols());
      reduction.apply_q(vectors);
      left.write(0, 0, vectors);
    } else if (side == 1 && right.wanted()) {
      const Matrix<T> vectors = embed<T>(std::move(v), order, n, n);
      reduction.apply_p(vectors);
      right.write(0, 0, vectors);
    }
  };
  // Two threads do best with a side each, if the sides are alike.
  if (left.wanted() && right.wanted() && 4 * a.rows() < 5 * n && threads_for(volume(n, n, n)) == 2) {
    return parallel_for(2, finish_side);
  }
  finish_side(0);
  finish_side(1);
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
void through_triangle(const TallProblem<T>& problem, Real<T> unit, double* s, SvdMethod method) {
  const Operand<T> a = problem.a;
  const Destination<T> left = problem.left;
  const Matrix<T> square(a.cols, a.cols);
  if (!left.wanted()) {
    triangular_factor<T>(a, square, unit);
    through_bidiagonal<T>(square, {}, s, problem.right, method);
  } else if (left.cols() == a.cols) {
    const TallQr<T> qr(a, unit);
    through_bidiagonal<T>(qr.r(), {square}, s, problem.right, method);
    qr.multiply_q(square, [&](Index first, ConstView<T> rows) { left.write(first, 0, rows); });
  } else {
    const Matrix<T> reflectors = copy_of<T>(a, unit);
    const Qr<T> qr(reflectors);
    through_bidiagonal<T>(qr.r(), {square}, s, problem.right, method);
    write_completed<T>(qr, square, left);
  }
}

/// The singular values of `unit * a`.
template <class T>
std::vector<double> decompose_scaled(const TallProblem<T>& problem, Real<T> unit, SvdMethod method) {
  const Operand<T> a = problem.a;
  std::vector<double> s(a.cols);
  // Jacobi resolves values so small that flushing would show.
  if (method == SvdMethod::jacobi && jacobi_svd(problem, unit, s.data())) return s;
  const FlushSubnormals flush;
  if (crossover::qr_first(a.rows, a.cols)) {
    through_triangle(problem, unit, s.data(), method);
  } else {
    through_bidiagonal<T>(copy_of<T>(a, unit), problem.left, s.data(), problem.right, method);
  }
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
  const Real<T> unit = unit_scale(largest_finite_entry<T>(a, "a"));
  for (const double value : decompose_scaled(problem, unit, method)) {
    *s = static_cast<Real<T>>(value / unit);
    if (std::isinf(*s++)) throw Error(Failure::overflow, "the largest singular value overflows; scale the matrix down");
  }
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
  // A few large matrices take all threads in turn.
  const bool share_members = stack.count >= 4 * Index{num_threads()} || cols < 100;
  parallel_ranges(stack.count, 1, share_members ? 4 * cycles : 0, [&](Range range) {
    for (Index i = range.begin; i < range.end; ++i) {
      if (i > range.begin) poll_interrupt();
      decompose_member(i);
    }
  });
}

#define INSTANTIATE(T)              \
  template decltype(svd<T>) svd<T>; \
  template decltype(svd_of_stack<T>) svd_of_stack<T>;
GRAMIAN_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace gramian
