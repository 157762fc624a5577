// Diagonal similarity that evens out the rows and columns of a badly scaled matrix.
#pragma once

#include <vector>

#include "gramian/dense/matrix.hpp"

namespace gramian {

/// Powers of two d for which diag(d)^-1 A diag(d) has rows and columns of like norm. A must be finite.
template <class T>
std::vector<double> balancing_scale(In<T> a);

/// A = diag(row_factors) A diag(col_factors).
template <class T>
void scale_rows_and_columns(View<T> a, const std::vector<double>& row_factors, const std::vector<double>& col_factors);

inline std::vector<double> reciprocals(std::vector<double> values) {
  for (double& value : values) value = 1 / value;
  return values;
}

}  // namespace gramian
