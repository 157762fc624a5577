#include "gramian/dense/thin_product.hpp"

#include "gramian/runtime/interrupt.hpp"

namespace gramian::detail {
namespace {

constexpr Index block_depth = 16;   // As many columns of A as the processor can follow at once.
constexpr Index block_rows = 1024;  // These rows of C, and of those columns, stay in the L2 cache.

template <int cols, class R>
void add_block(View<R> c, R sign, ConstView<R> a, Operand<R> b) {
  if constexpr (cols > 2) {
    if (c.cols() <= cols - 2) return add_block<cols - 2>(c, sign, a, b);
  }
  R weights[block_depth][cols];
  for (Index k = 0; k < b.rows; ++k) {
    for (Index j = 0; j < cols; ++j) weights[k][j] = j < b.cols ? sign * b(k, j) : 0;
  }
  constexpr Index ahead = 4 * cache_line / sizeof(R);
  for (Index i = 0; i < c.rows(); i += thin_tile_rows<R>) {
    Packet<R> sums[cols][2] = {};
    const R* column = &a(i, 0);
    for (Index k = 0; k < b.rows; ++k, column += a.stride()) {
      GRAMIAN_UNROLL for (Index line = 0; line < thin_tile_rows<R>; line += cache_line / sizeof(R)) {
        __builtin_prefetch(column + ahead + line);
      }
      const Packet<R> upper = load(column);
      const Packet<R> lower = load(column + lanes<R>);
      GRAMIAN_UNROLL for (int j = 0; j < cols; ++j) {
        sums[j][0] += upper * broadcast(weights[k][j]);
        sums[j][1] += lower * broadcast(weights[k][j]);
      }
    }
    GRAMIAN_UNROLL for (int j = 0; j < cols; ++j) {
      if (j == cols - 1 && j == c.cols()) break;
      R* target = &c(i, j);
      store(target, load(target) + sums[j][0]);
      store(target + lanes<R>, load(target + lanes<R>) + sums[j][1]);
    }
  }
}

}  // namespace

template <class R>
void add_thin_product(View<R> c, R sign, ConstView<R> a, Operand<R> b) {
  const Index tiles = ceil_div(c.cols(), thin_tile_cols);
  for (Index i = 0; i < c.rows(); i += block_rows) {
    const Range rows{i, std::min(c.rows(), i + block_rows)};
    if (volume(a.rows(), a.cols()) > 1e6) poll_interrupt();
    for (Index k = 0; k < a.cols(); k += block_depth) {
      const Range terms{k, std::min(a.cols(), k + block_depth)};
      for (Index tile = 0; tile < tiles; ++tile) {
        const Range cols = share(c.cols(), 2, tiles, tile);
        add_block<thin_tile_cols>(c.block(rows, cols), sign, a.block(rows, terms), b.row_range(terms).col_range(cols));
      }
    }
  }
}

template decltype(add_thin_product<float>) add_thin_product<float>;
template decltype(add_thin_product<double>) add_thin_product<double>;

}  // namespace gramian::detail
