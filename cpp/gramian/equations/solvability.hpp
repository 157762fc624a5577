// Whether the eigenvalues, with their rounding errors, allow an equation to be solved.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "gramian/equations/triangular.hpp"
#include "gramian/schur/schur.hpp"

namespace gramian {

/// Eigenvalues are examined if they are within this many times their slack of where they must not be. That covers
/// Jordan blocks up to about the fifth order.
template <class T>
inline constexpr double usual_suspicion = 1e-3 / (std::is_same_v<Real<T>, float> ? 1e-8 : 5e-16);

enum class Stability : std::uint8_t { stable, marginal, unstable };

/// An eigenvalue is marginal if rounding, in the entries of A or in the Schur form, may decide on its side.
template <class T>
std::vector<Stability> classify_eigenvalues(const SchurView<T>& a, Time time, double suspicion = usual_suspicion<T>);

/// Throws, naming the eigenvalues at fault, if A X + X B^H = C (or A X B^H - X = C) has no unique solution.
/// `b_name` is what the caller knows B^H as.
template <class T>
void require_unique_solution(const SchurView<T>& a, const SchurView<T>& b, const char* b_name, Time time,
                             double suspicion = usual_suspicion<T>);

/// Throws, naming the eigenvalues at fault, unless all are stable.
template <class T>
void require_stable(const SchurView<T>& a, Time time);

}  // namespace gramian
