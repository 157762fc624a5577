// Block Hankel matrices that are never formed. Block (i, j) is sample i + j, a matrix of outputs by inputs.
// A record of samples is a matrix with a column for each sample, which holds the sample row by row.
#pragma once

#include <memory>

#include "gramian/adaptive/triplets.hpp"

namespace gramian {

template <class T>
class Hankel {
 public:
  /// Copies the samples.
  Hankel(Operand<T> samples, Index outputs, Index block_rows);

  /// The matrix as an operator. Each has work space of its own, and so is for one thread at a time.
  LinearOperator<T> as_operator() const;

 private:
  class Products;
  std::shared_ptr<const Products> products_;
};

/// Writes the samples of the block Hankel matrix that is nearest to left right^T.
template <class T>
void average_antidiagonals(AnyLayout<T> left, AnyLayout<T> right, Index outputs, View<T> samples);

}  // namespace gramian
