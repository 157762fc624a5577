// The leading left singular vectors and values of a matrix whose columns keep coming, in constant memory.
#pragma once

#include <vector>

#include "gramian/dense/matrix.hpp"

namespace gramian {

struct StreamRule {
  Index count;        ///< At most this many values count,
  double noise;       ///< only those above this,
  double tolerance;   ///< and only those above this share of the largest. Either may be negative.
  double forgetting;  ///< Each new column multiplies all before it by this.
};

template <class T>
struct Stream {
  Matrix<T> u;  ///< The directions that count, and a few spare ones.
  std::vector<double> s;
  Matrix<T> reserve;  ///< Stands for what U has dropped, so that a weak direction can build up there.
  Index rank = 0;

  void append(Operand<T> columns, const StreamRule& rule);
};

}  // namespace gramian
