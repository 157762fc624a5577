// Products that keep their digits through cancellation.
#pragma once

#include "gramian/dense/matrix.hpp"

namespace gramian {

/// A sum of products, 26 bits more accurate than double precision gives. For right factors with few columns.
template <class T>
struct CompensatedSum {
  Matrix<Wide<T>> sum;
  Matrix<Wide<T>> error;

  CompensatedSum(Index rows, Index cols)
      : sum(Matrix<Wide<T>>::zero(rows, cols)), error(Matrix<Wide<T>>::zero(rows, cols)) {}

  /// Adds `factor` A X, where the factor is a power of two or its negative.
  void add(Operand<T> a, Operand<Wide<T>> x, Real<T> factor = 1);
  /// Uses up the sum.
  Matrix<Wide<T>> rounded();
};

template <class T>
Matrix<Wide<T>> compensated_product(AnyLayout<T> a, AnyLayout<Wide<T>> x, Real<T> factor = 1) {
  CompensatedSum<T> product(a.rows, x.cols);
  product.add(a, x, factor);
  return product.rounded();
}

}  // namespace gramian
