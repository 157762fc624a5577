// Gaussian elimination with partial pivoting.
#pragma once

#include <vector>

#include "gramian/dense/matrix.hpp"

namespace gramian {

template <class T>
class PivotedLu {
 public:
  explicit PivotedLu(Operand<T> a);

  /// Whether a pivot is exactly zero. Solutions are then not finite.
  bool is_singular() const;
  /// B = A^-1 B, or A^-H B.
  void solve(View<T> b, bool adjoint = false) const;

 private:
  Matrix<T> lu_;
  std::vector<Index> order_;
};

}  // namespace gramian
