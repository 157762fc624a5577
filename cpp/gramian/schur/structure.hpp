// The order of the states in which a matrix is best reduced.
#pragma once

#include "gramian/dense/components.hpp"

namespace gramian {

/// The order with the smallest blocks, in which those that can be tridiagonal are, unless they are graded: then
/// the fast states come first. A triangular A keeps its order.
template <class T>
BlockOrder block_triangular_order(In<T> a);

}  // namespace gramian
