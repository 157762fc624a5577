// Householder reduction of a square matrix to upper Hessenberg form.
#pragma once

#include <vector>

#include "gramian/dense/matrix.hpp"

namespace gramian {

template <class T>
bool is_hessenberg(In<T> a);

/// A = Q H Q^H.
template <class T>
class HessenbergReduction {
 public:
  /// Overwrites A with H.
  explicit HessenbergReduction(View<T> a);

  void form_q(View<T> q) const;

 private:
  void eliminate_column(View<T> a, Index k);
  void reduce_panel(View<T> a, Index first, Index width);

  Matrix<T> v_;  // Reflector k + 1 clears column k. Reflector 0 does nothing, and keeps the blocks aligned.
  std::vector<T> tau_;
};

}  // namespace gramian
