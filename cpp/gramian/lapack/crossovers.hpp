// The smallest problems on which the core beats OpenBLAS through LAPACK's interface. `python -m benchmarks --only
// ^run/` times both sides of each.
#pragma once

#include "gramian/runtime/scalar.hpp"

namespace gramian::lapack::smallest {

inline constexpr Index svd = 24;
inline constexpr Index singular_values = 48;
inline constexpr Index least_squares = 64;
inline constexpr Index schur = 16;
inline constexpr Index hermitian = 32;
inline constexpr Index hermitian_values = 48;
inline constexpr Index sylvester = 16;

}  // namespace gramian::lapack::smallest
