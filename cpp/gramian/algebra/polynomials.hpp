// Polynomials, with the highest power first, and power series, with the constant term first.
#pragma once

#include <vector>

#include "gramian/runtime/scalar.hpp"

namespace gramian {

/// The monic polynomial with these roots.
std::vector<Complex> expand_roots(const std::vector<Complex>& roots);

/// A product of polynomials over a product of polynomials, which is never multiplied out.
struct FactoredRatio {
  std::vector<std::vector<Complex>> numerators;
  std::vector<std::vector<Complex>> denominators;

  /// No intermediate result overflows. Throws at a root of a denominator.
  Complex at(Complex point) const;
};

/// The first `count` terms of the quotient.
template <class T>
std::vector<T> divide_series(const std::vector<T>& num, const std::vector<T>& den, Index count);

/// Up to `count` of the h in num / den = 1 / (h_1 + s / (h_2 + ...)); fewer if the expansion ends.
template <class T>
std::vector<T> routh_quotients(std::vector<T> num, std::vector<T> den, Index count);

}  // namespace gramian
