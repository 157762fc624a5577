// Whether the eigenvalues, with their rounding errors, allow an equation to be solved.
#pragma once

#include <cstdint>
#include <vector>

#include "gramian/equations/triangular.hpp"
#include "gramian/schur/schur.hpp"

namespace gramian {

/// Eigenvalues are examined if they are within this many times their slack of where they must not be. That covers
/// Jordan blocks up to about the fifth order.
template <class T>
inline constexpr double usual_suspicion = 1e-3 / (std::is_same_v<Real<T>, float> ? 1e-8 : 5e-16);

enum class Stability : std::uint8_t { stable, unstable, marginal, integrator };

/// How far a point is outside the stable region.
inline double growth_of(Complex pole, Time time) { return time == Time::continuous ? pole.real() : std::abs(pole) - 1; }

inline Complex nearest_on_boundary(Complex pole, Time time) {
  return time == Time::continuous ? Complex(0, pole.imag()) : std::polar(1.0, std::arg(pole));
}

/// The one rule for stability. An eigenvalue is marginal if rounding the entries of A could decide on its side, and an
/// integrator if that could put it at 0, or at 1 in discrete time. Where it is the Schur form's own error that leaves
/// the side in doubt, the eigenvalue is corrected in `form`.
template <class T>
std::vector<Stability> settle_eigenvalues(SchurForm<T>& form, AnyLayout<T> a, Time time);

/// Throws, naming the eigenvalues at fault, if A X + X B^H = C (or A X B^H - X = C) has no unique solution.
/// `b_name` is what the caller knows B^H as.
template <class T>
void require_unique_solution(const SchurView<T>& a, const SchurView<T>& b, const char* b_name, Time time,
                             double suspicion = usual_suspicion<T>);

/// Throws, naming the eigenvalues at fault, unless all are stable.
template <class T>
void require_stable(const SchurView<T>& a, Time time);

}  // namespace gramian
