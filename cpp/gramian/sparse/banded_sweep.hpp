// C (s E - A)^-1 B of a banded pencil, in one pass along the states that stores no factors.
#pragma once

#include "gramian/sparse/pencil.hpp"

namespace gramian {

template <class T>
class BandedSweep {
 public:
  /// The entries must be of moderate size.
  BandedSweep(const Pencil<T>& pencil, Operand<T> b, Operand<T> c);

  /// Column k of `values` becomes the value at point k, row by row; it is not finite at a pole.
  void at(const std::vector<Complex>& points, View<Complex> values) const;

 private:
  class Window;

  Index below_ = 0;
  Index width_ = 1;
  // Each has a column for each state: the band of its row, its row of B, and its column of C.
  Matrix<T> a_;
  Matrix<T> e_;
  Matrix<T> b_;
  Matrix<T> c_;
};

}  // namespace gramian
