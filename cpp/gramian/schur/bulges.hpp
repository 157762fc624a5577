// Implicit QR steps on a Hessenberg matrix: each pair of shifts makes a 3x3 bulge that is chased down the diagonal.
#pragma once

#include "gramian/schur/blocks.hpp"

namespace gramian {

/// One QR step for each of `count` pairs of shifts, on the unreduced block `active` of at least three rows.
/// For a real matrix, each pair is real or conjugate.
template <class T>
void chase_bulges(Similarity<T> s, Range active, const EigenvaluePair<T>* shifts, Index count);

}  // namespace gramian
