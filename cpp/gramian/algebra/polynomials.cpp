#include "gramian/algebra/polynomials.hpp"

#include <utility>

#include "gramian/runtime/error.hpp"

namespace gramian {
namespace {

/// A complex number with an exponent of its own.
struct Unbounded {
  Complex digits = 1;
  int exponent = 0;

  void operator*=(Complex factor) {
    const double unit = unit_scale(abs1(factor));
    digits *= unit * factor;
    const double correction = unit_scale(abs1(digits));
    digits *= correction;
    exponent -= std::ilogb(unit) + std::ilogb(correction);
  }
};

/// Horner's rule in extended precision, and far from the origin in powers of 1 / x, so that nothing overflows.
void multiply_by_value(Unbounded& product, const std::vector<Complex>& polynomial, Complex x) {
  using Long = std::complex<long double>;
  const bool is_far = std::abs(x) > 2;
  const Long variable = is_far ? 1.0L / Long(x) : Long(x);
  Long sum = 0;
  for (std::size_t k = 0; k < polynomial.size(); ++k) {
    sum = sum * variable + Long(polynomial[is_far ? polynomial.size() - 1 - k : k]);
    if (is_far && k > 0) product *= x;
  }
  product *= static_cast<Complex>(sum);
}

}  // namespace

std::vector<Complex> expand_roots(const std::vector<Complex>& roots) {
  std::vector<std::complex<long double>> sums{1};  // Roots on both sides of the origin make terms that cancel.
  for (const Complex root : roots) {
    sums.emplace_back(0);
    for (std::size_t k = sums.size() - 1; k > 0; --k) sums[k] -= std::complex<long double>(root) * sums[k - 1];
  }
  return {sums.begin(), sums.end()};
}

Complex FactoredRatio::at(Complex point) const {
  Unbounded top;
  Unbounded bottom;
  for (const auto& factor : numerators) multiply_by_value(top, factor, point);
  for (const auto& factor : denominators) multiply_by_value(bottom, factor, point);
  if (bottom.digits == 0.0) throw Error(Failure::singular, "the transfer function has a pole at " + to_text(point));
  const Complex ratio = top.digits / bottom.digits;
  const int exponent = top.exponent - bottom.exponent;
  return {std::ldexp(ratio.real(), exponent), std::ldexp(ratio.imag(), exponent)};
}

template <class T>
std::vector<T> divide_series(const std::vector<T>& num, const std::vector<T>& den, Index count) {
  std::vector<T> quotient = num;
  quotient.resize(count);
  for (std::size_t k = 0; k < quotient.size(); ++k) {
    for (std::size_t j = 1; j <= k && j < den.size(); ++j) quotient[k] -= den[j] * quotient[k - j];
    quotient[k] /= den[0];
  }
  return quotient;
}

template <class T>
std::vector<T> routh_quotients(std::vector<T> num, std::vector<T> den, Index count) {
  const std::size_t width = std::max(num.size(), den.size());
  num.resize(width);
  den.resize(width);
  std::vector<T> quotients;
  for (Index k = 0; k < count; ++k) {
    const auto used = num.begin() + std::min<Index>(count + 1 - k, static_cast<Index>(width));
    if (k > 0 && std::all_of(num.begin(), used, [](T x) { return x == T(0); })) break;
    if (num[0] == T(0)) {
      throw Error(Failure::not_applicable,
                  "the continued fraction breaks down: h_" + std::to_string(k + 1) + " is infinite");
    }
    const T quotient = quotients.emplace_back(den[0] / num[0]);
    std::vector<T> remainder(width);
    for (std::size_t j = 1; j < width; ++j) {
      const T left = den[j] - quotient * num[j];
      if (std::abs(left) > 16 * epsilon<T> * std::abs(den[j])) remainder[j - 1] = left;
    }
    den = std::exchange(num, std::move(remainder));
  }
  return quotients;
}

#define INSTANTIATE(T)                                  \
  template decltype(divide_series<T>) divide_series<T>; \
  template decltype(routh_quotients<T>) routh_quotients<T>;
GRAMIAN_FOR_DOUBLE_SCALARS(INSTANTIATE)
#undef INSTANTIATE

}  // namespace gramian
