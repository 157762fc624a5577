// Householder reduction of a matrix, with at least as many rows as columns, to real upper bidiagonal form.
#pragma once

#include "gramian/svd/bidiagonal.hpp"

namespace gramian {

/// A = Q B P^H. The storage of A is taken over for the reflectors of Q, and must outlive this.
template <class T>
struct Bidiagonalization {
  View<T> q;
  Matrix<T> p;
  std::vector<T> q_tau;
  std::vector<T> p_tau;
  Bidiagonal b;

  Bidiagonalization() = default;
  explicit Bidiagonalization(View<T> a);
};

/// B alone, in two stages: to a band by matrix products, and from there by chasing bulges.
/// Destroys A and what lies between its columns, so A must not be part of a larger matrix.
template <class T>
Bidiagonal bidiagonalize_through_band(View<T> a);

}  // namespace gramian
