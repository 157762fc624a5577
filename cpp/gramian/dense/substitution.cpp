// By halves, so that nearly all of the work is matrix products.
#include "gramian/dense/substitution.hpp"

#include "gramian/dense/product.hpp"
#include "gramian/runtime/packet.hpp"

namespace gramian {
namespace {

constexpr Index leaf_size = 8;

bool is_upper(Triangle triangle) { return triangle == Triangle::upper || triangle == Triangle::unit_upper; }

template <class T>
void solve_leaf(Operand<T> a, Triangle triangle, View<T> b) {
  const Index n = a.rows;
  const bool divides = triangle == Triangle::upper || triangle == Triangle::lower;
  for (Index step = 0; step < n; ++step) {
    const Index i = is_upper(triangle) ? n - 1 - step : step;
    const Index first_solved = is_upper(triangle) ? i + 1 : 0;
    T row[leaf_size];
    for (Index k = 0; k < step; ++k) row[k] = a(i, first_solved + k);
    const T pivot = a(i, i);
    for (Index j = 0; j < b.cols(); ++j) {
      T sum = b(i, j);
      for (Index k = 0; k < step; ++k) sum -= row[k] * b(first_solved + k, j);
      b(i, j) = divides ? sum / pivot : sum;
    }
  }
}

template <class T>
void solve_by_halves(Operand<T> a, Triangle triangle, View<T> b) {
  if (a.rows <= leaf_size) return solve_leaf(a, triangle, b);
  Range first{0, round_up(a.rows / 2, leaf_size)};
  Range second{first.end, a.rows};
  if (is_upper(triangle)) std::swap(first, second);
  solve_by_halves(a.row_range(first).col_range(first), triangle, b.row_range(first));
  subtract_product(b.row_range(second), a.row_range(second).col_range(first), b.row_range(first));
  solve_by_halves(a.row_range(second).col_range(second), triangle, b.row_range(second));
}

}  // namespace

template <class T>
void solve_triangle(AnyLayout<T> a, Triangle triangle, View<T> b) {
  parallel_ranges(b.cols(), 8, volume(a.rows, a.rows, b.cols()) / (2 * lanes<T>),
                  [&](Range cols) { solve_by_halves(a, triangle, b.col_range(cols)); });
}

#define INSTANTIATE(T) template decltype(solve_triangle<T>) solve_triangle<T>;
GRAMIAN_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace gramian
