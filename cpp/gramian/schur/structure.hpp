// Structure that the order of the states may hide.
#pragma once

#include <vector>

#include "gramian/dense/matrix.hpp"

namespace gramian {

/// With its rows and columns in `order`, a matrix is block upper triangular, with the diagonal blocks `blocks`.
struct BlockOrder {
  std::vector<Index> order;
  std::vector<Range> blocks;
};

/// The order with the smallest blocks, in which those that can be tridiagonal are, unless they are graded: then
/// the fast states come first. A triangular A keeps its order.
template <class T>
BlockOrder block_triangular_order(In<T> a);

}  // namespace gramian
