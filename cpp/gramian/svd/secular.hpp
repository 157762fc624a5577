// The SVD of a diagonal matrix whose first row is replaced by z: the core of divide and conquer.
#pragma once

#include <vector>

#include "gramian/dense/matrix.hpp"

namespace gramian {

/// The singular values s are the roots of 1 + sum z_j^2 / (d_j^2 - s^2).
class SecularEquation {
 public:
  /// `d` ascends from zero in distinct steps, no `z` is negligible, and nothing is much larger than 1.
  SecularEquation(std::vector<double> d, std::vector<double> z);

  /// Finds every root. Returns false if the iteration fails.
  bool solve();
  double root(Index i) const { return std::sqrt(abs2(origin_[i]) + offset_[i]); }
  /// Column i of each matrix belongs to root i, and row r to entry `order[r]` of d.
  void singular_vectors(const std::vector<Index>& order, View<double> u, View<double> v) const;

 private:
  bool solve_lanes(Index first);
  void fit_weights(Index first);

  Index size_;
  std::vector<double> d_;
  std::vector<double> z_;
  // A root is held as s^2 = origin^2 + offset, from the nearest d, so that every d_j^2 - s^2 is accurate.
  std::vector<double> origin_;
  std::vector<double> offset_;
};

}  // namespace gramian
