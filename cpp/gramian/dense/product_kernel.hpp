// The innermost loop of every matrix product: a tile of the result, held in registers.
#pragma once

#include "gramian/dense/product.hpp"
#include "gramian/runtime/packet.hpp"

namespace gramian::detail {

inline constexpr int tile_packets = packet_bytes == 16 && packet_registers == 16 ? 2 : 3;
inline constexpr int tile_cols = packet_registers / 4;

/// Updates `c`, of at most `packets` packets by `cols` columns, with the product of `b` and a panel that holds
/// `packets` packets for each row of `b`.
template <int packets, int cols, class R>
void multiply_tile(View<R> c, Update update, const R* panel, Operand<R> b) {
  Packet<R> sums[cols][packets] = {};
  const R* columns[cols];
  GRAMIAN_UNROLL for (int j = 0; j < cols; ++j) {
    const Index present = std::min<Index>(j, c.cols() - 1);  // Spare columns repeat the last, and are dropped.
    columns[j] = b.data + present * b.col_step;
    GRAMIAN_UNROLL for (int i = 0; i < packets; ++i) __builtin_prefetch(c.col(present) + i * lanes<R>, 1, 2);
    __builtin_prefetch(c.col(present) + c.rows() - 1, 1, 2);
  }

  const R* const end = panel + b.rows * packets * lanes<R>;
#pragma GCC unroll 2
  for (Index offset = 0; panel != end; panel += packets * lanes<R>, offset += b.row_step) {
    Packet<R> a[packets];
    GRAMIAN_UNROLL for (int i = 0; i < packets; ++i) a[i] = load(panel + i * lanes<R>);
    GRAMIAN_UNROLL for (int j = 0; j < cols; ++j) {
      const Packet<R> weight = broadcast(columns[j][offset]);
      GRAMIAN_UNROLL for (int i = 0; i < packets; ++i) sums[j][i] += a[i] * weight;
    }
  }

  const Packet<R> sign = broadcast<R>(update == Update::subtract ? -1 : 1);
  const auto finish = [&](auto last) GRAMIAN_INLINE_LAMBDA {
    GRAMIAN_UNROLL for (int j = 0; j < cols; ++j) {
      if (j >= c.cols()) break;
      R* column = c.col(j);
      const auto write = [&](auto at, Packet<R> sum) GRAMIAN_INLINE_LAMBDA {
        at.store(column, update == Update::assign ? sum : at.load(column) + sign * sum);
      };
      GRAMIAN_UNROLL for (int i = 0; i + 1 < packets; ++i) write(Whole<R>{i * lanes<R>}, sums[j][i]);
      write(last, sums[j][packets - 1]);
    }
  };
  constexpr Index last_offset = (packets - 1) * lanes<R>;
  if (c.rows() == packets * lanes<R>) return finish(Whole<R>{last_offset});
  finish(Partial<R>(last_offset, c.rows() - last_offset));
}

/// `multiply_tile` with the smallest shape that covers `c`.
template <class R, int packets = tile_packets>
GRAMIAN_INLINE void multiply_any_tile(View<R> c, Update update, const R* panel, Operand<R> b) {
  if constexpr (packets > 1) {
    if (c.rows() <= (packets - 1) * lanes<R>) return multiply_any_tile<R, packets - 1>(c, update, panel, b);
  }
  if (c.cols() <= tile_cols / 2) return multiply_tile<packets, tile_cols / 2>(c, update, panel, b);
  multiply_tile<packets, tile_cols>(c, update, panel, b);
}

}  // namespace gramian::detail
