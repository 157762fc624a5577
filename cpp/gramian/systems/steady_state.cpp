#include "gramian/systems/steady_state.hpp"

#include "gramian/runtime/interrupt.hpp"
#include "gramian/svd/orientation.hpp"
#include "gramian/systems/minimal.hpp"
#include "gramian/systems/modes.hpp"

namespace gramian {
namespace {

// Shares by which rounding the entries of A may move a solution.
constexpr double plainly_regular = 1e-7;
constexpr double practically_singular = 1e-3;

/// A model with the same transfer function, and without the integrators that this does not have.
template <class T>
std::optional<Model<T>> without_hidden_integrators(const Model<T>& g) {
  return g.sparse_a != nullptr ? std::nullopt : minimal_realization(g, 1e-11, true);
}

/// In powers of s - q.
template <class T>
Dense<T> series_about_rest(const Model<T>& g, Index count, const char* purpose) {
  const Resolvent<T> resolvent(g);
  if (resolvent.has_integrator()) {
    if (const auto smaller = without_hidden_integrators(g)) return series_about_rest(*smaller, count, purpose);
    resolvent.required_for(purpose);
  }
  Dense<T> series(count * g.outputs(), g.inputs());
  Dense<T> reached = -g.b;
  for (Index k = 0; k < count; ++k) {
    reached = -resolvent.times(k == 0 ? reached : g.times_e(reached));
    require_in_range(reached, k == 0 ? "the steady state is too large for float64"
                                     : "the moments are too large for float64; ask for fewer");
    series.middleRows(k * g.outputs(), g.outputs()) = g.c * reached;
  }
  series.topRows(g.outputs()) += g.d;
  return series;
}

}  // namespace

template <class T>
Resolvent<T>::Resolvent(const Model<T>& g) : g_(g) {
  if (g.sparse_a == nullptr) {
    dense_lu_.emplace(operand(matrix_ = shifted<T>(-g.a, g.rest_point())));
  } else {
    pencil_ = std::make_unique<Pencil<T>>(*g.sparse_a, g.sparse_e);
    sparse_lu_ = pencil_->factor(T(-g.rest_point()));
  }
}

template <class T>
Dense<T> Resolvent<T>::solve_once(Dense<T> x, bool adjoint) const {
  poll_interrupt();
  if (!dense_lu_) return -mapped<T>(sparse_lu_.solve(operand(x), adjoint));
  dense_lu_->solve(view(x), adjoint);
  return x;
}

/// A step of refinement makes the result independent of the units of the states, which pivoting is not.
template <class T>
Dense<T> Resolvent<T>::times(const Dense<T>& x, bool adjoint) const {
  Dense<T> y = solve_once(x, adjoint);
  if (!dense_lu_) return y;
  const Dense<T> step = solve_once(x - (adjoint ? matrix_.adjoint() * y : matrix_ * y), adjoint);
  if (!std::isnan(largest(step))) y += step;
  return y;
}

/// Estimates eps times the spectral radius of |(qI - A)^-1| |A|, which does not depend on units (Bauer 1963).
template <class T>
double Resolvent<T>::sensitivity() const {
  const Index n = g_.states();
  Dense<T> x = Dense<T>::Ones(n, 1);
  double growth[3];
  for (Index step = 0; step < 3; ++step) {
    Dense<T> errors = Dense<T>::Zero(n, 1);
    const auto add = [&](Index i, Index j, T entry) { errors(i) += abs1(entry) * abs1(x(j)); };
    if (g_.sparse_a != nullptr) g_.sparse_a->for_each(add);
    for (Index j = 0; j < g_.a.cols(); ++j) {
      for (Index i = 0; i < n; ++i) add(i, j, g_.a(i, j));
    }
    for (Index i = 0; i < n; ++i) errors(i) *= 4 * generic_weight(step * n + i) - 6;
    x = solve_once(std::move(errors), false);
    growth[step] = largest(x);
    if (!(growth[step] > 0)) return growth[step] == 0 ? 0 : HUGE_VAL;
    x /= growth[step];
  }
  return eps * std::sqrt(growth[1]) * std::sqrt(growth[2]);
}

template <class T>
bool Resolvent<T>::has_integrator() const {
  if (g_.states() == 0) return false;
  if (dense_lu_ ? dense_lu_->is_singular() : sparse_lu_.is_singular()) return true;
  if (!dense_lu_) return sensitivity() > practically_singular;
  if (sensitivity() < plainly_regular) return false;
  const std::vector<Stability> verdicts = Modes<T>(g_).verdicts;
  return std::count(verdicts.begin(), verdicts.end(), Stability::integrator) > 0;
}

template <class T>
const Resolvent<T>& Resolvent<T>::required_for(const std::string& purpose) const {
  if (!has_integrator()) return *this;
  throw Error(Failure::singular, "the system has a pole at " + to_text(g_.rest_point()) +
                                     ", to working precision, so it has no " + purpose);
}

template <class T>
Dense<T> steady_state_gain(const Model<T>& g) {
  Dense<T> gain = series_about_rest(g, 1, "finite steady-state gain");
  require_in_range(gain, "the steady-state gain overflows");
  return gain;
}

template <class T>
Dense<T> taylor_series(const Model<T>& g, Index count, double dt) {
  Dense<T> series = series_about_rest(g, count, "moments");
  if (!g.is_discrete()) return series;
  // Substitute z - 1 = exp(s dt) - 1, whose power k has a derivative of k dt times powers k and k - 1.
  const Index p = g.outputs();
  Dense<T> result = series;
  Vector weights = Vector::Unit(count, 0);
  for (Index j = 1; j < count; ++j) {
    for (Index k = j; k >= 0; --k)
      weights[k] = k == 0 ? 0 : (weights[k] + weights[k - 1]) * dt * static_cast<double>(k) / static_cast<double>(j);
    result.middleRows(j * p, p).setZero();
    for (Index k = 1; k <= j; ++k) result.middleRows(j * p, p) += weights[k] * series.middleRows(k * p, p);
  }
  return result;
}

#define INSTANTIATE(T)                                          \
  template class Resolvent<T>;                                  \
  template decltype(steady_state_gain<T>) steady_state_gain<T>; \
  template decltype(taylor_series<T>) taylor_series<T>;
GRAMIAN_FOR_DOUBLE_SCALARS(INSTANTIATE)
#undef INSTANTIATE

}  // namespace gramian
