// The time loop of a discrete system.
#pragma once

#include "gramian/adaptive/triplets.hpp"

namespace gramian {

/// x[k + 1] = A x[k] + B u[k] and y[k] = C x[k], with a column of `u` and `y` for each step. `x` is the initial
/// state, and becomes the final one.
template <class T>
void simulate(const LinearOperator<T>& a, AnyLayout<T> b, AnyLayout<T> c, AnyLayout<T> u, View<T> x, View<T> y);

}  // namespace gramian
