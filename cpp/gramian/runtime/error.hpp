// The one exception type for numerical failures.
#pragma once

#include <cstdint>
#include <stdexcept>
#include <string>

#include "gramian/runtime/scalar.hpp"

namespace gramian {

enum class Failure : std::uint8_t {
  shape,
  non_finite,
  singular,
  unstable,
  overflow,
  no_convergence,
  no_memory,
  not_applicable
};

class Error : public std::runtime_error {
 public:
  Error(Failure failure, const std::string& message) : std::runtime_error(message), failure_(failure) {}
  Failure failure() const { return failure_; }

 private:
  Failure failure_;
};

/// A number to six digits, as Python would write it.
std::string to_text(Complex value);

/// The error for `value`, found at `position` (such as "2, 0") of the array `name`.
Error non_finite_entry(const std::string& name, const std::string& position, Complex value);

}  // namespace gramian
