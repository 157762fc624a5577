// Dense Sylvester and Lyapunov equations, from the Schur forms of their coefficients.
#pragma once

#include "gramian/equations/triangular.hpp"
#include "gramian/schur/schur.hpp"

namespace gramian {

/// Writes the X of A X + X B = Q, or of A X B - X = Q (Bartels and Stewart 1972).
/// Returns eps |operator| |X| / |Q|, a lower bound on the relative error that rounding may have caused.
template <class T>
double solve_sylvester(const SchurView<T>& a, const SchurView<T>& b, AnyLayout<T> q, View<T> x, Time time);

/// The same with B = A^H. If Q is exactly Hermitian, so is X.
template <class T>
double solve_lyapunov(const SchurView<T>& a, AnyLayout<T> q, View<T> x, Time time);

/// Writes a square L for which X = L L^H solves A X + X A^H + B B^H = 0, or A X A^H - X + B B^H = 0.
template <class T>
void lyapunov_factor(const SchurView<T>& a, AnyLayout<T> b, View<T> l, Time time);

/// The same for an A that is known to be stable.
template <class T>
void stable_lyapunov_factor(const SchurView<T>& a, AnyLayout<T> b, View<T> l, Time time);

}  // namespace gramian
