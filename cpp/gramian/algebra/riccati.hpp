// Algebraic Riccati equations:
//   A^H X E + E^H X A - (E^H X B + S) R^-1 (B^H X E + S^H) + Q = 0                  in continuous time,
//   A^H X A - E^H X E - (A^H X B + S) (R + B^H X B)^-1 (B^H X A + S^H) + Q = 0      in discrete time.
#pragma once

#include "gramian/algebra/dense.hpp"
#include "gramian/equations/triangular.hpp"

namespace gramian {

template <class T>
struct RiccatiEquation {
  Dense<T> a;
  Dense<T> b;
  Dense<T> q;
  Dense<T> r;
  Dense<T> e;  ///< Empty for the identity.
  Dense<T> s;  ///< Empty for zero.
  Time time;
};

/// The Hermitian solution that makes the closed loop stable. Throws if there is none.
template <class T>
Dense<T> solve_riccati(RiccatiEquation<T> equation);

}  // namespace gramian
