// Orthonormal vectors as a reduction to bidiagonal or tridiagonal form leaves them. Using them costs O(n^2) a column,
// and forming them O(n^3).
#pragma once

#include <vector>

#include "gramian/dense/householder.hpp"

namespace gramian {

/// The columns of H [X; 0], with row i moved to place `places[i]`.
template <class T>
struct ReflectedBasis {
  ConstView<T> reflectors;
  const T* tau;
  Matrix<double> x;
  std::vector<Index> places;  ///< Empty if no row moves.

  /// The first vectors times `weights`.
  Matrix<T> combine(ConstView<T> weights) const;
  /// The inner products of the vectors with the columns of B.
  Matrix<T> coordinates(Operand<T> b) const;
  /// The vectors, completed to `cols` orthonormal columns. Uses up `x`.
  Matrix<T> form(Index cols);
};

}  // namespace gramian
