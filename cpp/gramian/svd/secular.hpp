// The core of divide and conquer: the eigenvalues of diag(d) + z z^T, or the singular values of diag(d) with its
// first row replaced by z.
#pragma once

#include <cstdint>
#include <vector>

#include "gramian/dense/matrix.hpp"

namespace gramian {

enum class Roots : std::uint8_t { eigenvalues, singular_values };

/// The roots x of 1 + sum z_j^2 / (d_j - x) or, for singular values, of 1 + sum z_j^2 / (d_j^2 - x^2).
template <Roots kind>
class SecularEquation {
 public:
  /// `d` ascends in distinct steps, from zero for singular values. No `z` is negligible, and nothing is much larger
  /// than 1.
  SecularEquation(std::vector<double> d, std::vector<double> z);

  /// Finds every root. Returns false if the iteration fails.
  bool solve();
  double root(Index i) const {
    return kind == Roots::eigenvalues ? origin_[i] + offset_[i] : std::sqrt(abs2(origin_[i]) + offset_[i]);
  }
  /// Column i of each matrix belongs to root i, and row r to entry `order[r]` of d. Eigenvectors go to `v` alone.
  void vectors(const std::vector<Index>& order, View<double> u, View<double> v) const;

 private:
  bool solve_lanes(Index first);
  void fit_weights(Index first);

  Index size_;
  std::vector<double> d_;
  std::vector<double> z_;
  // A root, or its square, is held as an offset from the nearest pole, so that every denominator is accurate.
  std::vector<double> origin_;
  std::vector<double> offset_;
};

}  // namespace gramian
