// The invariant zeros of a model: the finite points at which [A - sI, B; C, D] falls below its normal rank.
#pragma once

#include "gramian/systems/model.hpp"

namespace gramian {

struct Zeros {
  Points values;
  Index rank;  ///< The normal rank of the transfer matrix.
};

/// A coupling counts as zero if changing the entries by the share `rounding` changes it by a good part of itself.
template <class T>
Zeros invariant_zeros(const Model<T>& g, double rounding = 1e-13);

}  // namespace gramian
