// Block-triangular structure that the order of the states may hide.
#pragma once

#include <vector>

#include "gramian/dense/matrix.hpp"

namespace gramian {

/// With its rows and columns in `order`, a matrix is block upper triangular, with the diagonal blocks `blocks`.
struct BlockOrder {
  std::vector<Index> order;
  std::vector<Range> blocks;
};

/// The order with the smallest blocks. Within a block, and in a triangular A, the states keep their order.
template <class T>
BlockOrder strong_components(In<T> a);

/// The same from where the entries are, in compressed columns.
BlockOrder strong_components(const std::vector<Index>& starts, const std::vector<Index>& rows);

}  // namespace gramian
