// The leading halves of two numbers have an exact product, and those products are added without error (Ogita, Rump
// and Oishi 2005). The halves are cut by a mask, so the result is the same with and without fused multiply-adds.
#include "gramian/dense/compensated.hpp"

#include "gramian/dense/copy.hpp"
#include "gramian/dense/vectors.hpp"
#include "gramian/runtime/interrupt.hpp"
#include "gramian/runtime/packet.hpp"

namespace gramian {
namespace {

constexpr Index tile_rows = 128;
constexpr Index tile_cols = 32;

GRAMIAN_INLINE Doubles leading_half(Doubles x) { return (Doubles)((Mask<Doubles>)x & -(std::int64_t{1} << 27)); }

struct Accumulator {
  Doubles sum;
  Doubles error;

  GRAMIAN_INLINE void add(Doubles a, Doubles x) {
    const Doubles a_high = leading_half(a);
    const Doubles x_high = leading_half(x);
    const Doubles term = a_high * x_high;
    const Doubles old = std::exchange(sum, sum + term);
    const Doubles taken = sum - old;
    error += ((old - (sum - taken)) + (term - taken)) + ((a - a_high) * x + a_high * (x - x_high));
  }
};

template <class W>
void add_tile(ConstView<W> a, Operand<W> x, W* sums, W* errors) {
  for_each_packet<W>(a.rows(), [&](auto at) GRAMIAN_INLINE_LAMBDA {
    Accumulator total{at.load(sums), at.load(errors)};
    for (Index j = 0; j < a.cols(); ++j) {
      const Doubles entries = at.load(a.col(j));
      total.add(entries, broadcast(std::real(x(j, 0))));
      if constexpr (is_complex<W>) total.add(times_i(entries), broadcast(x(j, 0).imag()));
    }
    at.store(sums, total.sum);
    at.store(errors, total.error);
  });
}

}  // namespace

template <class T>
void CompensatedSum<T>::add(Operand<T> a, Operand<Wide<T>> x, Real<T> factor) {
  using W = Wide<T>;
  parallel_ranges(a.rows, lanes<T>, 2 * volume(a.rows, a.cols, x.cols), [&](Range rows) {
    const Matrix<W> space(std::min(tile_rows, rows.size()), std::min(tile_cols, a.cols));
    for (Index i = rows.begin; i < rows.end; i += tile_rows) {
      if (i > rows.begin) poll_interrupt();
      for (Index j = 0; j < a.cols; j += tile_cols) {
        const View<W> tile = space.top(std::min(tile_rows, rows.end - i)).left(std::min(tile_cols, a.cols - j));
        convert<T>(a.block(i, j, tile.rows(), tile.cols()), tile);
        rescale(tile, factor);
        for (Index k = 0; k < x.cols; ++k) add_tile<W>(tile, x.block(j, k, tile.cols(), 1), &sum(i, k), &error(i, k));
      }
    }
  });
}

template <class T>
Matrix<Wide<T>> CompensatedSum<T>::rounded() {
  for (Index k = 0; k < sum.cols(); ++k) add_scaled(sum.col(k), 1, error.col(k), sum.rows());
  return std::move(sum);
}

#define INSTANTIATE(T) template struct CompensatedSum<T>;
GRAMIAN_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace gramian
