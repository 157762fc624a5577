// Whether the eigenvalues, with their rounding errors, allow an equation to be solved.
#pragma once

#include <vector>

#include "gramian/equations/triangular.hpp"

namespace gramian {

struct Spectrum {
  std::vector<Complex> values;
  const std::vector<double>& slack;
};

/// Throws, naming the eigenvalues at fault, if A X + X B^H = C (or A X B^H - X = C) has no unique solution.
/// `b_name` is what the caller knows B^H as.
void require_unique_solution(const Spectrum& a, const Spectrum& b, const char* b_name, Time time);

/// Throws, naming the eigenvalues at fault, unless all are stable.
void require_stable(const Spectrum& a, Time time);

}  // namespace gramian
