// Rows and columns of very different sizes. Reflectors keep the digits of the small ones if the large ones come first.
#pragma once

#include <vector>

#include "gramian/dense/matrix.hpp"

namespace gramian {

/// The largest entry of each row and of each column, in magnitude.
struct LineSizes {
  std::vector<double> rows;
  std::vector<double> cols;
};

template <class T>
LineSizes line_sizes(AnyLayout<T> a);

/// The largest size over the smallest that is not zero.
double spread_of(const std::vector<double>& sizes);

/// The order that puts large sizes first. Empty if the sizes are alike, or are in that order already.
std::vector<Index> largest_first(const std::vector<double>& sizes);

}  // namespace gramian
