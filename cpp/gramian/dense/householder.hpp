// Householder reflectors H = I - tau v v^H, singly and in blocks.
// A sequence of them is a matrix V with explicit ones on its diagonal and zeros above; it stands for H_0 H_1 ...
#pragma once

#include "gramian/dense/matrix.hpp"

namespace gramian {

template <class T>
struct Reflection {
  T tau;
  Real<T> beta;
};

/// Overwrites x with the v, starting with 1, for which H^H x = (beta, 0, ..., 0).
template <class T>
Reflection<T> make_reflector(T* x, Index size);

/// A = (I - tau v v^H) A.
template <class T>
void reflect_columns(View<T> a, const T* v, Given<T> tau);

/// A = A (I - tau v v^H).
template <class T>
void reflect_rows(View<T> a, const T* v, Given<T> tau);

/// Several reflectors as I - V T V^H, with T upper triangular (Schreiber and Van Loan 1989).
template <class T>
struct BlockReflector {
  ConstView<T> v;
  ConstView<T> t;

  /// A = Q A, where only the first `filled` rows of A are nonzero.
  void apply(View<T> a, Index filled) const;
  /// A = Q^H A.
  void apply_adjoint(View<T> a) const;
  /// A = A Q.
  void apply_on_right(View<T> a) const;
};

/// Fills in column j of T, whose upper part holds V^H v_j on entry.
template <class T>
void extend_block_factor(View<T> t, Index j, Given<T> tau);

template <class T>
void form_block_factor(In<T> v, const T* tau, View<T> t);

/// A = H_0 H_1 ... A. An A known to be the identity saves a third of the work.
template <class T>
void apply_reflectors(In<T> v, const T* tau, View<T> a, bool a_is_identity = false);

/// A = (H_0 H_1 ...)^H A.
template <class T>
void apply_reflectors_adjoint(In<T> v, const T* tau, View<T> a);

}  // namespace gramian
