// Square-root balancing (Laub, Heath, Paige and Ward 1987), and the reduced models that it gives.
#pragma once

#include "gramian/systems/modes.hpp"

namespace gramian {

/// Zc and Zo, with the Gramians Zc Zc^H and Zo Zo^H.
template <class T>
struct GramianFactors {
  Matrix<T> controllability;
  Matrix<T> observability;
};

/// Both from one Schur form, of a stable model. A factor with no inputs, or no outputs, has no columns.
template <class T>
GramianFactors<T> gramian_factors(const Model<T>& g, const Modes<T>& modes);

/// The SVD Zo^H Zc = U diag(hsv) V^H, without values that are far below rounding level.
template <class T>
struct Balancing {
  Dense<T> u;
  Vector hsv;
  Dense<T> v;
  Index minimal_order = 0;  ///< The number of values that are more than rounding error.
};

/// The factors may be thin, or belong to weighted Gramians. Without `vectors`, only the values are found.
template <class T>
Balancing<T> balance(Operand<T> zc, Operand<T> zo, bool vectors = true);

/// W and V, with W^H V = I: x = V x_r and x_r = W^H x.
template <class T>
struct Projection {
  Dense<T> left;
  Dense<T> right;
};

/// Onto the first `order` states in which the Gramians are S^(2 k) and S^(2 - 2 k), for S = diag(hsv).
template <class T>
Projection<T> leading_states(Operand<T> zc, Operand<T> zo, const Balancing<T>& balancing, Index order, double k = 0.5);

/// The states that are dropped stay at their steady state, instead of zero. Takes a sparse model.
template <class T>
Model<T> residualized(const Model<T>& g, const Projection<T>& projection);

}  // namespace gramian
