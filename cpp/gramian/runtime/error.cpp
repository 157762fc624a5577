#include "gramian/runtime/error.hpp"

#include <array>
#include <cstdio>

namespace gramian {

std::string to_text(Complex value) {
  // Adding zero and taking |NaN| drop signs that mean nothing.
  const double re = std::isnan(value.real()) ? std::abs(value.real()) : value.real() + 0.0;
  std::array<char, 48> text{};
  std::snprintf(text.data(), text.size(), value.imag() == 0 ? "%.6g" : "%.6g%+.6gj", re, value.imag());
  return text.data();
}

Error non_finite_entry(const std::string& name, const std::string& position, Complex value) {
  return {Failure::non_finite, name + "[" + position + "] is " + to_text(value) + "; every entry must be finite"};
}

}  // namespace gramian
