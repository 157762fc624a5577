// QR turns the problem into one with a square triangle. At full rank, substitution solves that, and is blind to the
// scales of the columns; only the singular values are needed besides. Otherwise the triangle's SVD is applied as it
// comes, in factors.
#include "gramian/svd/least_squares.hpp"

#include "gramian/dense/copy.hpp"
#include "gramian/dense/grading.hpp"
#include "gramian/dense/qr.hpp"
#include "gramian/dense/substitution.hpp"
#include "gramian/dense/vectors.hpp"
#include "gramian/runtime/error.hpp"
#include "gramian/runtime/float_mode.hpp"
#include "gramian/svd/factored.hpp"
#include "gramian/svd/zero_values.hpp"

namespace gramian {
namespace {

Index rank_of(const std::vector<double>& s, double cutoff) {
  return std::count_if(s.begin(), s.end(), [&](double value) { return value > cutoff * s[0]; });
}

/// The smallest singular value of a triangle is at most its smallest diagonal entry.
template <class T>
bool may_have_full_rank(ConstView<T> r, double cutoff) {
  const double level = cutoff * largest_entry<T>(r);
  for (Index i = 0; i < r.rows(); ++i) {
    if (abs1(r(i, i)) <= level) return false;
  }
  return true;
}

/// C = R^+ C, or (R^H)^+ C, where R is the triangle of `tall`.
template <class T>
void divide_by_triangle(ConstView<T> r, Scaled<T> tall, bool adjoint, double cutoff, View<T> c, LeastSquaresFit& fit) {
  const Index n = r.rows();
  const auto substitute = [&] {
    adjoint ? solve_triangle<T>(r.adjoint(), Triangle::lower, c) : solve_triangle<T>(r, Triangle::upper, c);
  };
  const Matrix<T> work(n, n);
  if (may_have_full_rank(r, cutoff)) {
    copy(r, work);
    fit.s = std::move(FactoredSvd<T>(work, tall, false).s);
    fit.rank = rank_of(fit.s, cutoff);
    if (fit.rank == n && first_doubtful_value<T>(fit.s, tall.a.rows) == n) return substitute();
  }
  copy(r, work);
  const FactoredSvd<T> svd(work, tall, true);
  fit.s = svd.s;
  fit.rank = rank_of(fit.s, cutoff);
  const Matrix<T> weights = (adjoint ? svd.v : svd.u).coordinates(c);
  for (Index j = 0; j < c.cols(); ++j) {
    for (Index i = 0; i < fit.rank; ++i) weights(i, j) /= fit.s[i];
  }
  copy((adjoint ? svd.u : svd.v).combine(weights.top(fit.rank)), c);
}

/// Writes B with each column at the working size, and returns the factors.
template <class T>
std::vector<double> copy_at_working_size(Operand<T> b, View<T> to) {
  std::vector<double> units(b.cols);
  for (Index j = 0; j < b.cols; ++j) {
    const Operand<T> column = b.col_range({j, j + 1});
    copy(column, to.col_range({j, j + 1}), units[j] = working_scale(largest_entry<T>(column)));
  }
  return units;
}

/// Heavily weighted equations come first, so that their rounding errors do not drown the others.
template <class T>
void sort_equations(View<T> joined, Index unknowns) {
  const std::vector<double> sizes = line_sizes<T>(joined.left(unknowns)).rows;
  constexpr double stiff_weighting = 1e4;
  const double lightest_pivot_row = *std::min_element(sizes.begin(), sizes.begin() + unknowns);
  if (*std::max_element(sizes.begin(), sizes.end()) > stiff_weighting * lightest_pivot_row) {
    permute_rows(joined, largest_first(sizes));
  }
}

template <class T>
std::vector<double> solve_tall(Scaled<T> tall, Operand<T> b, double cutoff, View<T> x, LeastSquaresFit& fit) {
  const Index m = tall.a.rows;
  const Index n = tall.a.cols;
  const Matrix<T> joined(m, n + b.cols);
  copy(tall.a, joined.left(n), tall.unit);
  std::vector<double> units = copy_at_working_size(b, joined.from(0, n));
  sort_equations<T>(joined, n);

  const auto finish = [&](ConstView<T> r, ConstView<T> rotated) {
    for (Index j = 0; j < b.cols; ++j) fit.misfits.push_back(norm(rotated.col(j) + n, rotated.rows() - n) / units[j]);
    copy(rotated.top(n), x);
    divide_by_triangle(r, tall, false, cutoff, x, fit);
  };
  if (b.cols <= n && m > 16 * joined.cols() && m > 1000) {  // By slabs that fit in the cache.
    const Matrix<T> r(joined.cols(), joined.cols());
    triangular_factor<T>(joined, r);
    finish(r.top(n).left(n), r.from(0, n));
  } else {
    const Qr<T> qr(joined.left(n));
    qr.apply_adjoint(joined.from(0, n));
    finish(qr.r(), joined.from(0, n));
  }
  return units;
}

/// With A^H = Q R, X = Q (R^H)^+ B.
template <class T>
std::vector<double> solve_wide(Scaled<T> tall, Operand<T> b, double cutoff, View<T> x, LeastSquaresFit& fit) {
  const Matrix<T> reflectors = copy_of<T>(tall.a, tall.unit);
  const std::vector<Index> unknowns = largest_first(line_sizes<T>(reflectors).rows);
  permute_rows<T>(reflectors, unknowns);
  const Qr<T> qr(reflectors);
  x.set_zero();
  std::vector<double> units = copy_at_working_size(b, x.top(b.rows));
  divide_by_triangle<T>(qr.r(), tall, true, cutoff, x.top(b.rows), fit);
  qr.apply(x, b.rows);
  permute_rows(x, inverse_order(unknowns));
  return units;
}

}  // namespace

template <class T>
LeastSquaresFit least_squares(AnyLayout<T> a, AnyLayout<T> b, double cutoff, View<T> x) {
  LeastSquaresFit fit;
  const double largest = largest_finite_entry<T>(a, "a");
  largest_finite_entry<T>(b, "b");
  if (a.rows == 0 || a.cols == 0) {
    x.set_zero();
    const Matrix<T> sides = copy_of<T>(b);
    for (Index j = 0; j < b.cols; ++j) fit.misfits.push_back(norm(sides.col(j), b.rows));
    return fit;
  }
  const Index shorter = std::min(a.rows, a.cols);
  require_memory((volume(a.rows, a.cols + b.cols) + volume(3, shorter, shorter)) * sizeof(T), "this least-squares fit");
  const double unit = working_scale(largest);
  std::vector<double> units;
  {
    const FlushSubnormals flush(is_moderate(largest) && may_flush<T>({b}));
    units = a.rows >= a.cols ? solve_tall<T>({a, unit}, b, cutoff, x, fit)
                             : solve_wide<T>({a.adjoint(), unit}, b, cutoff, x, fit);
  }
  for (Index j = 0; j < b.cols; ++j) shift_exponent(x.col_range({j, j + 1}), std::ilogb(unit) - std::ilogb(units[j]));
  for (double& value : fit.s) value /= unit;
  if (std::isinf(fit.s[0]))
    throw Error(Failure::overflow, "the largest singular value overflows; scale the matrix down");
  if (std::isnan(largest_entry<T>(x))) {
    throw Error(Failure::overflow, "the least-squares solution is too large for float64; scale the problem");
  }
  return fit;
}

#define INSTANTIATE(T) template decltype(least_squares<T>) least_squares<T>;
GRAMIAN_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace gramian
