// The optimal approximation in the Hankel norm (Glover 1984).
#pragma once

#include "gramian/systems/model.hpp"

namespace gramian {

/// For a stable, minimal and balanced model. The D of the result keeps the peak error within the sum of the values
/// that are dropped. `order` must not divide a group of equal values.
template <class T>
Model<T> hankel_approximant(const Model<T>& g, const Vector& hsv, Index order);

}  // namespace gramian
