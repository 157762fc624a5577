// Units for the states that make orthogonal transformations of a system safe.
#pragma once

#include "gramian/dense/matrix.hpp"

namespace gramian {

/// Scales the states by powers of two, so that the product of the norms of A, B and C is small.
template <class T>
void scale_states(View<T> a, View<T> b, View<T> c);

}  // namespace gramian
