// One choice of sign, or phase, for singular vectors: the inner product with fixed weights is positive. A rule by the
// largest entry would leave ties, which symmetry makes common, to rounding.
#pragma once

#include <cstdint>

#include "gramian/svd/destination.hpp"

namespace gramian {

/// Numbers in [1, 2) with no pattern that a structured vector could cancel.
inline double generic_weight(Index i) {
  std::uint64_t bits = static_cast<std::uint64_t>(i + 1) * 0x9E3779B97F4A7C15;
  bits = (bits ^ (bits >> 29)) * 0xBF58476D1CE4E5B9;
  return 1 + static_cast<double>(static_cast<std::int64_t>(bits >> 12)) * 0x1p-52;
}

/// Turns each of the vectors `which` of `leader` to the rule, and its partner in `follower`, if any, along with it.
template <class T>
void orient(Destination<T> leader, Destination<T> follower, Range which);

}  // namespace gramian
