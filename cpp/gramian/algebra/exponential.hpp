// The matrix exponential, with the slow modes of a stiff matrix as accurate as the fast ones.
#pragma once

#include "gramian/algebra/dense.hpp"

namespace gramian {

/// exp(A time).
template <class T>
Dense<T> exponential(const Dense<T>& a, double time);

/// Column k of X becomes exp(A times[k]) times itself. Some dozens of matrix products serve any number of times.
template <class T>
void advance_columns(const Dense<T>& a, Dense<T>& x, Vector times);

}  // namespace gramian
