// Between continuous and discrete time, and the exact responses that follow.
#pragma once

#include "gramian/systems/model.hpp"

namespace gramian {

/// The exact map from the samples of u (with two `terms`, and of its slope) to those of y(t + offset).
template <class T>
Model<T> hold_equivalent(const Model<T>& g, double dt, Index terms, double offset);

/// G(rate (z - 1) / (z + 1)), in states that keep both Gramians.
template <class T>
Model<T> bilinear_to_discrete(const Model<T>& g, double rate);

/// G((1 + s) / (1 - s)): the inverse of that, at unit rate.
template <class T>
Model<T> bilinear_to_continuous(const Model<T>& g);

/// C A^k B for k = 0 to `count` - 1, side by side. Takes a sparse model.
template <class T>
Dense<T> power_sequence(const Model<T>& g, Index count);

/// The step or impulse responses of a continuous model at increasing times from zero on, side by side.
template <class T>
Dense<T> continuous_response(const Model<T>& g, const Vector& times, bool step);

}  // namespace gramian
