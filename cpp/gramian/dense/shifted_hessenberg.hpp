// Linear systems with one Hessenberg matrix and many shifts, at O(n^2) each (Laub 1981).
#pragma once

#include "gramian/dense/matrix.hpp"

namespace gramian {

/// Overwrites each row r of X with the x of (H - s I) x^T = r^T. Row k + j `count` has the shift `points[k]`.
/// A shift that is an eigenvalue leaves entries that are not finite.
template <class T>
void solve_shifted_hessenberg(In<T> h, const Complex* points, Index count, View<Complex> x);

}  // namespace gramian
