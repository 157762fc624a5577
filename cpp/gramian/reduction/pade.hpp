// Pade approximation at the steady state, by two-sided Krylov projection. The moments themselves, which soon become
// dependent, are never formed.
#pragma once

#include "gramian/systems/model.hpp"

namespace gramian {

/// Matches order / inputs + order / outputs moments or more, from one factorisation. The result is smaller if that
/// already matches all of them. Takes a sparse model.
template <class T>
Model<T> pade_approximant(const Model<T>& g, Index order);

}  // namespace gramian
