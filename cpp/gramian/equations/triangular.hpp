// Sylvester equations whose coefficients are upper triangular, or real with 2x2 blocks on the diagonal.
#pragma once

#include <cstdint>

#include "gramian/dense/matrix.hpp"

namespace gramian {

enum class Time : std::uint8_t { continuous, discrete };

/// Overwrites C with the X of A X + X B^H = C or, in discrete time, of A X B^H - X = C.
template <class T>
void solve_triangular_sylvester(In<T> a, In<T> b, View<T> c, Time time);

/// The same for B = A and a Hermitian C, in half the time.
template <class T>
void solve_triangular_lyapunov(In<T> a, View<T> c, Time time);

}  // namespace gramian
