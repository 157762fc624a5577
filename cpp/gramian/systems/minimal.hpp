// A model without the states that its inputs do not reach or its outputs do not see.
#pragma once

#include <optional>

#include "gramian/systems/model.hpp"

namespace gramian {

/// Nothing if `g` is minimal. A state goes if its coupling is weak, and if its loss changes the response on its own
/// time scale by no more than the share `tolerance`, or than rounding the model does. With `thorough`, the poles are
/// examined even if the staircase form sees no weak coupling, which it can miss from an order in the tens.
template <class T>
std::optional<Model<T>> minimal_realization(const Model<T>& g, double tolerance, bool thorough);

}  // namespace gramian
