// Units for the states, inputs and outputs that make orthogonal transformations of a system safe.
#pragma once

#include "gramian/systems/model.hpp"

namespace gramian {

/// Powers of two that make the product of the norms of A, B and C small. All ones if they would gain little.
template <class T>
Vector state_scale(const Model<T>& g);

/// The model in the states x / scale.
template <class T>
Model<T> with_states_scaled(Model<T> g, const Vector& scale);

/// A model in good units for its states, and with each column of B and each row of C near 1 in size.
template <class T>
struct Normalized {
  Model<T> model;
  Vector states;
  Vector inputs;   ///< What the columns of B were multiplied by,
  Vector outputs;  ///< and the rows of C.

  explicit Normalized(const Model<T>& g);

  /// Gives a model that was derived from `model` the inputs and outputs of the original.
  Model<T> restored(Model<T> g) const;
};

}  // namespace gramian
