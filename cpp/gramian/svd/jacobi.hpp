// One-sided Jacobi: rotate pairs of columns until all are orthogonal (Hestenes 1958). Always in double precision.
#pragma once

#include "gramian/svd/destination.hpp"
#include "gramian/svd/svd.hpp"

namespace gramian {

/// Preconditioned by sorting and pivoted QR (Drmac and Veselic 2008), so that the singular values of a matrix with
/// badly scaled rows or columns have high relative accuracy. Writes those of `unit * a`, which is at the working size.
/// Returns false, having written nothing, if the sweeps do not converge.
template <class T>
bool jacobi_svd(const TallProblem<T>& problem, Real<T> unit, double* s);

/// Takes the members in `range`, one in each SIMD lane. Returns those that it could not do: the ones that are not
/// finite, near overflow or not converged, those with a value that may be the rounding error of a zero, and those
/// with values too small for it to resolve if they are graded or `relative` accuracy is asked for.
template <class T>
std::vector<Index> jacobi_in_lanes(const SvdStack<T>& stack, Range range, bool relative);

/// Calls `meet(i, j)`, with i < j, for the disjoint pairs of one round of a tournament. In `round_up(players,
/// 2) - 1` rounds everyone meets everyone.
template <class Meet>
void play_round(Index players, Index round, const Meet& meet) {
  const Index circle = round_up(players, 2) - 1;
  if (circle < players) meet(round, circle);
  for (Index k = 1; 2 * k < circle; ++k) {
    const Index i = round + k < circle ? round + k : round + k - circle;
    const Index j = round >= k ? round - k : round - k + circle;
    meet(std::min(i, j), std::max(i, j));
  }
}

}  // namespace gramian
