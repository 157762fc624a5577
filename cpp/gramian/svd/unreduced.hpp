// What the QR iterations on bidiagonal and on tridiagonal matrices share.
#pragma once

#include "gramian/dense/rotations.hpp"
#include "gramian/dense/vectors.hpp"
#include "gramian/runtime/error.hpp"
#include "gramian/runtime/interrupt.hpp"

namespace gramian {

/// An unreduced block, read from the end where sweeps start. Read upwards it is the transpose, flipped.
struct UnreducedBlock {
  double* diagonal;
  double* coupling;
  Sweep sweep;

  UnreducedBlock(double* d, double* e, Range range, bool downwards)
      : diagonal(d + (downwards ? range.begin : range.end - 1)),
        coupling(e + (downwards ? range.begin : range.end - 2)),
        sweep{diagonal - d, downwards ? 1 : -1, range.size() - 1} {}

  Index last() const { return sweep.count; }
  double& d(Index i) const { return diagonal[i * sweep.step]; }
  double& e(Index i) const { return coupling[i * sweep.step]; }
};

/// Calls `step(block)` on the last unreduced block until none is left. Sweeps start from the larger end of a block,
/// which keeps the small values of a graded matrix (Demmel and Kahan 1990).
template <class Step>
void iterate_on_unreduced(double* d, double* e, Index size, const char* failure, const Step& step) {
  constexpr Index most_steps_per_value = 30;
  const auto coupled = [&](Index i) { return std::abs(e[i]) > safe_minimum<double>; };
  bool downwards = true;
  Range previous{size, size};
  for (Index steps = 0;; ++steps) {
    Index end = previous.end;
    while (end > 1 && !coupled(end - 2)) --end;
    if (end <= 1) return;
    Index begin = end - 2;
    while (begin > 0 && coupled(begin - 1)) --begin;

    if (steps == most_steps_per_value * size) throw Error(Failure::no_convergence, failure);
    if (end - begin > 500) poll_interrupt();
    if (end <= previous.begin) downwards = std::abs(d[begin]) >= std::abs(d[end - 1]);
    previous = {begin, end};
    step(UnreducedBlock(d, e, previous, downwards));
  }
}

/// For a vector of nearly unit length. In a cluster the rounding errors of rotations all lean one way, and stretch it.
inline void renormalize(double* x, Index size, double sign = 1) {
  scale(x, sign * (1.5 - squared_norm(x, size) / 2), size);
}

}  // namespace gramian
