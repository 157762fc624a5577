// Householder reduction of a matrix, with at least as many rows as columns, to real upper bidiagonal form.
#pragma once

#include "gramian/svd/bidiagonal.hpp"

namespace gramian {

/// A = Q B P^H. The storage of A is taken over for the reflectors of Q, and must outlive this.
template <class T>
class Bidiagonalization {
 public:
  Bidiagonalization(View<T> a, bool keep_p);

  Bidiagonal& bidiagonal() { return b_; }
  /// C = Q C.
  void apply_q(View<T> c) const;
  /// C = P C.
  void apply_p(View<T> c) const;

 private:
  View<T> q_;
  Matrix<T> p_;
  std::vector<T> q_tau_;
  std::vector<T> p_tau_;
  Bidiagonal b_;
};

/// B alone, in two stages: to a band by matrix products, and from there by chasing bulges.
/// Destroys A and what lies between its columns, so A must not be part of a larger matrix.
template <class T>
Bidiagonal bidiagonalize_through_band(View<T> a);

}  // namespace gramian
