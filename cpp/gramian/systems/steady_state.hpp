// A model about its steady state: s = 0, or z = 1 in discrete time, which is written q.
#pragma once

#include <memory>
#include <optional>
#include <string>

#include "gramian/sparse/pencil.hpp"
#include "gramian/systems/model.hpp"

namespace gramian {

/// (qE - A)^-1, from one factorisation. Takes a sparse model, which must outlive this.
template <class T>
class Resolvent {
 public:
  explicit Resolvent(const Model<T>& g);

  /// By the rule of `settle_eigenvalues`. A sparse model is judged by the sensitivity of its solutions alone.
  bool has_integrator() const;
  /// Throws if the model has an integrator, and so no `purpose`.
  const Resolvent& required_for(const std::string& purpose) const;

  Dense<T> times(const Dense<T>& x, bool adjoint = false) const;

 private:
  Dense<T> solve_once(Dense<T> x, bool adjoint) const;
  double sensitivity() const;

  const Model<T>& g_;
  Dense<T> matrix_;
  std::optional<PivotedLu<T>> dense_lu_;
  std::unique_ptr<Pencil<T>> pencil_;
  ShiftedLu<T> sparse_lu_;
};

/// G(q). An integrator is no obstacle if no entry sees it. Takes a sparse model.
template <class T>
Dense<T> steady_state_gain(const Model<T>& g);

/// The first terms of G(s), or of G(exp(s dt)), = c_0 + c_1 s + ..., one below the other. Takes a sparse model.
template <class T>
Dense<T> taylor_series(const Model<T>& g, Index count, double dt);

}  // namespace gramian
