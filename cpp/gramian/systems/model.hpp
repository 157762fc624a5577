// A linear system in state space: x' = A x + B u, or x[k + 1] = A x[k] + B u[k], with y = C x + D u.
#pragma once

#include "gramian/algebra/dense.hpp"
#include "gramian/equations/triangular.hpp"
#include "gramian/sparse/rows.hpp"

namespace gramian {

template <class T>
struct Model {
  Dense<T> a;
  Dense<T> b;
  Dense<T> c;
  Dense<T> d;
  Time time = Time::continuous;
  /// Stands in for an empty `a`, in the functions that say that they take a sparse model.
  const SparseRows<T>* sparse_a = nullptr;
  /// A sparse model may be E x' = A x + B u. Null is the identity.
  const SparseRows<T>* sparse_e = nullptr;

  Index states() const { return b.rows(); }
  Index inputs() const { return b.cols(); }
  Index outputs() const { return c.rows(); }
  bool is_discrete() const { return time == Time::discrete; }
  /// Where the transfer function gives the steady state, and integrators have their poles.
  double rest_point() const { return is_discrete() ? 1 : 0; }
  /// The point of the stability boundary for a frequency, in radians per sample if time is discrete.
  Complex point_at(double frequency) const {
    return is_discrete() ? std::polar(1.0, frequency) : Complex(0, frequency);
  }

  /// A X or A^H X, dense or sparse.
  Dense<T> times_a(const Dense<T>& x, bool adjoint = false) const;
  /// E X or E^H X.
  Dense<T> times_e(const Dense<T>& x, bool adjoint = false) const;
  /// (A^H, C^H, B^H, D^H).
  Model adjoint() const;
  /// (W^H A V, W^H B, C V, D), dense or sparse, for W^H E V = I.
  Model projected(const Dense<T>& left, const Dense<T>& right) const;
  /// Some of the states, with the others left out.
  Model states_in(Range range) const;
  /// The same with each nonzero entry changed by a relative amount of up to `share`, in no pattern.
  Model perturbed(double share) const;
};

}  // namespace gramian
