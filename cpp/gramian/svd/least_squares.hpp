// The shortest X that minimises |B - A X|.
#pragma once

#include <vector>

#include "gramian/dense/matrix.hpp"

namespace gramian {

struct LeastSquaresFit {
  Index rank = 0;
  std::vector<double> s;        ///< The singular values of A.
  std::vector<double> misfits;  ///< For a tall A, the distance of each column of B from the range of A's Q.
};

/// Singular values up to `cutoff` times the largest count as zero. A and B must be finite.
template <class T>
LeastSquaresFit least_squares(AnyLayout<T> a, AnyLayout<T> b, double cutoff, View<T> x);

}  // namespace gramian
