// Moving matrices between layouts, and measuring them on the way in.
#pragma once

#include <string>
#include <vector>

#include "gramian/dense/matrix.hpp"

namespace gramian {

/// to = factor * from. The two are either the same entries or do not overlap.
template <class T>
void copy(AnyLayout<T> from, View<T> to, Real<T> factor = 1);

template <class T>
void rescale(View<T> a, Real<T> factor) {
  if (factor != 1) copy<T>(a, a, factor);
}

/// A *= 2^exponent, which may itself be out of range.
template <class T>
void shift_exponent(View<T> a, int exponent) {
  constexpr int limit = std::numeric_limits<Real<T>>::max_exponent - 2;
  for (int step = 0; exponent != 0; exponent -= step) {
    step = std::clamp(exponent, -limit, limit);
    rescale(a, std::ldexp(Real<T>(1), step));
  }
}

template <class T>
Matrix<T> copy_of(AnyLayout<T> a, Real<T> factor = 1) {
  Matrix<T> result(a.rows, a.cols);
  copy(a, result, factor);
  return result;
}

/// Copies between scalar types: to another precision, or from real to complex.
template <class From, class To>
void convert(AnyLayout<From> from, View<To> to) {
  if constexpr (std::is_same_v<From, To>) {
    copy(from, to);
  } else {
    for (Index j = 0; j < to.cols(); ++j) {
      for (Index i = 0; i < to.rows(); ++i) to(i, j) = static_cast<To>(from(i, j));
    }
  }
}

/// The largest real or imaginary part, in magnitude; NaN if any entry is not finite.
template <class T>
Real<T> largest_entry(AnyLayout<T> a);

/// Whether results can lose nothing that matters if subnormal numbers are flushed in work on these matrices.
template <class T>
bool may_flush(std::initializer_list<Operand<T>> matrices) {
  return std::all_of(matrices.begin(), matrices.end(), [](Operand<T> a) { return is_moderate(largest_entry<T>(a)); });
}

/// As `largest_entry`, but throws an error that names an entry that is not finite.
template <class T>
Real<T> largest_finite_entry(AnyLayout<T> a, const char* name);

template <class T>
bool is_hermitian(AnyLayout<T> a) {
  for (Index j = 0; j < a.cols; ++j) {
    for (Index i = 0; i <= j; ++i) {
      if (a(i, j) != conjugate(a(j, i))) return false;
    }
  }
  return true;
}

/// Puts column `order[j]` in place j. An empty order moves nothing.
template <class T>
void permute_columns(View<T> a, std::vector<Index> order);

template <class T>
void permute_rows(View<T> a, const std::vector<Index>& order);

/// The indices that would sort `values` into descending order, ties keeping their order.
std::vector<Index> descending_order(const double* values, Index count);

/// The place of each index in `order`.
std::vector<Index> inverse_order(const std::vector<Index>& order);

}  // namespace gramian
