// By halves, so that nearly all of the work is matrix products (Toledo 1997).
#include "gramian/dense/pivoted_lu.hpp"

#include <numeric>

#include "gramian/dense/copy.hpp"
#include "gramian/dense/product.hpp"
#include "gramian/dense/substitution.hpp"
#include "gramian/dense/vectors.hpp"

namespace gramian {
namespace {

constexpr Index narrowest_split = 8;

/// Exchanges row k with row `pivots[k]`, for each k of `steps` in turn.
template <class T>
void exchange_rows(View<T> a, const Index* pivots, Range steps) {
  parallel_ranges(a.cols(), 1, 2 * volume(a.cols(), steps.size()), [&](Range cols) {
    for (Index j = cols.begin; j < cols.end; ++j) {
      for (Index k = steps.begin; k < steps.end; ++k) std::swap(a(k, j), a(pivots[k], j));
    }
  });
}

template <class T>
void eliminate_columns(View<T> a, Range cols, Index* pivots) {
  for (Index k = cols.begin; k < cols.end; ++k) {
    const Index below = a.rows() - k - 1;
    T* column = a.col(k);
    pivots[k] = std::max_element(column + k, column + a.rows(), [](T x, T y) { return abs1(x) < abs1(y); }) - column;
    for (Index j = cols.begin; j < cols.end; ++j) std::swap(a(k, j), a(pivots[k], j));
    if (column[k] == T(0)) continue;
    // Dividing, unlike multiplying by the inverse, cancels equal rows exactly.
    for (Index i = k + 1; i < a.rows(); ++i) column[i] /= column[k];
    for (Index j = k + 1; j < cols.end; ++j) add_scaled(&a(k + 1, j), -a(k, j), column + k + 1, below);
  }
}

/// Factors the columns `cols`, from their diagonal down.
template <class T>
void factor(View<T> a, Range cols, Index* pivots) {
  if (cols.size() <= narrowest_split) return eliminate_columns(a, cols, pivots);
  const Range first{cols.begin, cols.begin + round_up(cols.size() / 2, narrowest_split)};
  const Range second{first.end, cols.end};
  const Range below{first.end, a.rows()};
  factor(a, first, pivots);
  exchange_rows(a.col_range(second), pivots, first);
  solve_triangle<T>(a.block(first, first), Triangle::unit_lower, a.block(first, second));
  subtract_product(a.block(below, second), a.block(below, first), a.block(first, second));
  factor(a, second, pivots);
  exchange_rows(a.col_range(first), pivots, second);
}

}  // namespace

template <class T>
PivotedLu<T>::PivotedLu(Operand<T> a) : lu_(copy_of<T>(a)), order_(a.rows) {
  std::vector<Index> pivots(a.rows);
  factor<T>(lu_, {0, a.rows}, pivots.data());
  std::iota(order_.begin(), order_.end(), 0);
  for (Index k = 0; k < a.rows; ++k) std::swap(order_[k], order_[pivots[k]]);
}

template <class T>
bool PivotedLu<T>::is_singular() const {
  for (Index k = 0; k < lu_.rows(); ++k) {
    if (lu_(k, k) == T(0)) return true;
  }
  return false;
}

template <class T>
void PivotedLu<T>::solve(View<T> b, bool adjoint) const {
  if (adjoint) {
    solve_triangle<T>(lu_.adjoint(), Triangle::lower, b);
    solve_triangle<T>(lu_.adjoint(), Triangle::unit_upper, b);
    permute_rows(b, inverse_order(order_));
  } else {
    permute_rows(b, order_);
    solve_triangle<T>(lu_, Triangle::unit_lower, b);
    solve_triangle<T>(lu_, Triangle::upper, b);
  }
}

#define INSTANTIATE(T) template class PivotedLu<T>;
GRAMIAN_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace gramian
