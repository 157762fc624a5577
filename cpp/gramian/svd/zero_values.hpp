// A singular value that is exactly zero comes out of a reduction as rounding error, a few eps times the largest. That
// is where the usual cut-offs for the rank lie. Such values are therefore measured again, on the matrix itself.
#pragma once

#include <vector>

#include "gramian/dense/reflected_basis.hpp"

namespace gramian {

inline constexpr double least_drop_to_noise = 100;

/// The most that rounding makes of a zero, as a share of the largest value, in a matrix with this longer side.
template <class T>
double noise_ceiling(Index rows) {
  return epsilon<T> * (32 + static_cast<double>(rows) / 4);
}

/// Where the descending values drop suddenly to the level of rounding errors. Their number if they do not.
template <class T>
Index first_doubtful_value(const std::vector<double>& s, Index rows);

/// Lowers the doubtful singular values of `unit * a` to a bound that A proves, given its right vectors.
template <class T>
void lower_doubtful_values(AnyLayout<T> a, Real<T> unit, const ReflectedBasis<T>& v, std::vector<double>& s);

}  // namespace gramian
