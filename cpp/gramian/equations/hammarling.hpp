// The Cholesky factor of a Gramian, without forming the Gramian (Hammarling 1982).
#pragma once

#include "gramian/equations/triangular.hpp"

namespace gramian {

/// The upper triangular U for which X = U U^H solves A X + X A^H + B B^H = 0, or A X A^H - X + B B^H = 0.
/// A is a stable Schur form. B has at least one column, and is destroyed.
template <class T>
Matrix<T> triangular_lyapunov_factor(In<T> a, View<T> b, Time time);

}  // namespace gramian
