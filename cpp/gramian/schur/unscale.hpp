// From the Schur form of a balanced matrix to a unitary one of the matrix as given, with the same eigenvalues.
#pragma once

#include "gramian/schur/schur.hpp"

namespace gramian {

/// Makes D the identity. Returns false, leaving the form unusable, if that would take more than rounding errors of A.
template <class T>
bool absorb_scale(AnyLayout<T> a, SchurForm<T>& form);

}  // namespace gramian
