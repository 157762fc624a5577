// The four scalar types, and arithmetic that reads the same for all of them.
#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstddef>
#include <limits>
#include <type_traits>

#define GRAMIAN_FOR_DOUBLE_SCALARS(INSTANTIATE) INSTANTIATE(double) INSTANTIATE(std::complex<double>)
#define GRAMIAN_FOR_ALL_SCALARS(INSTANTIATE) \
  GRAMIAN_FOR_DOUBLE_SCALARS(INSTANTIATE) INSTANTIATE(float) INSTANTIATE(std::complex<float>)

namespace gramian {

using Index = std::ptrdiff_t;
using Complex = std::complex<double>;

template <class T>
using Real = decltype(std::real(T{}));

template <class T>
inline constexpr bool is_complex = !std::is_same_v<T, Real<T>>;

/// Real numbers in one T.
template <class T>
inline constexpr int components = is_complex<T> ? 2 : 1;

/// T in double precision.
template <class T>
using Wide = std::conditional_t<is_complex<T>, Complex, double>;

/// Keeps a parameter out of template argument deduction, so that its argument may convert.
template <class T>
using Given = typename std::enable_if<true, T>::type;

template <class T>
inline constexpr Real<T> epsilon = std::numeric_limits<Real<T>>::epsilon();

/// The smallest number whose rounding error is still a normal number.
template <class T>
inline constexpr Real<T> safe_minimum = std::numeric_limits<Real<T>>::min() / epsilon<T>;

template <class T>
T conjugate(T x) {
  if constexpr (is_complex<T>) return {x.real(), -x.imag()};
  return x;
}

/// A complex number as a T: its real part, if T is real.
template <class T>
T narrowed(std::complex<Real<T>> x) {
  if constexpr (is_complex<T>) {
    return x;
  } else {
    return x.real();
  }
}

/// |x|^2.
template <class T>
Real<T> abs2(T x) {
  if constexpr (is_complex<T>) {
    return x.real() * x.real() + x.imag() * x.imag();
  } else {
    return x * x;
  }
}

/// |re x| + |im x|: a magnitude that needs no square root.
template <class T>
Real<T> abs1(T x) {
  if constexpr (is_complex<T>) {
    return std::abs(x.real()) + std::abs(x.imag());
  } else {
    return std::abs(x);
  }
}

template <class T>
bool is_finite(T x) {
  return std::isfinite(std::real(x)) && std::isfinite(std::imag(x));
}

/// Whether a sum of `terms` squares has lost nothing to underflow or overflow.
template <class R>
bool is_safe_square(R sum, Index terms = 1) {
  return sum >= static_cast<R>(terms) * safe_minimum<R> && sum <= 1 / safe_minimum<R>;
}

/// Whether products of a few numbers of this size stay far from the ends of the range.
template <class R>
bool is_moderate(R size) {
  return size == 0 || is_safe_square(abs2(size * size));
}

/// A power of two that brings `size` near 1. Both it and its inverse are normal numbers.
template <class R>
R unit_scale(R size) {
  constexpr int limit = std::numeric_limits<R>::max_exponent - 2;
  return size > 0 ? std::ldexp(R(1), std::clamp(-std::ilogb(size), -limit, limit)) : R(1);
}

/// A power of two that makes `size` as large as it can be while sums of many squares stay in range. That leaves the
/// most room for the small entries of a matrix.
template <class R>
R working_scale(R size) {
  constexpr int limit = std::numeric_limits<R>::max_exponent - 2;
  constexpr int exponent = std::is_same_v<R, float> ? 36 : 450;
  return size > 0 ? std::ldexp(R(1), std::min(exponent - std::ilogb(size), limit)) : R(1);
}

constexpr Index ceil_div(Index count, Index unit) { return (count + unit - 1) / unit; }
constexpr Index round_up(Index count, Index unit) { return ceil_div(count, unit) * unit; }

}  // namespace gramian
