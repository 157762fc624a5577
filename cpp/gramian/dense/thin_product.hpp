// Products of a real column-major A with a few columns, where packing A would cost more than the arithmetic.
#pragma once

#include "gramian/dense/matrix.hpp"
#include "gramian/runtime/packet.hpp"

namespace gramian::detail {

inline constexpr int thin_tile_cols = packet_registers * 3 / 8;
inline constexpr Index most_thin_cols = Index{2} * thin_tile_cols;

template <class R>
inline constexpr Index thin_tile_rows = Index{2} * lanes<R>;

/// C += sign A B, on the calling thread, for a multiple of `thin_tile_rows` rows.
template <class R>
void add_thin_product(View<R> c, R sign, ConstView<R> a, Operand<R> b);

}  // namespace gramian::detail
