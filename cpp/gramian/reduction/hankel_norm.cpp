#include "gramian/reduction/hankel_norm.hpp"

#include "gramian/reduction/balancing.hpp"
#include "gramian/runtime/interrupt.hpp"
#include "gramian/systems/sampling.hpp"

namespace gramian {
namespace {

/// Separating two values costs eps over their relative gap and merging them costs the gap, hence the square root.
Range group_of(const Vector& hsv, Index k) {
  const auto is_equal = [&](Index i) { return std::abs(hsv[i] - hsv[k]) <= std::sqrt(eps) * hsv[k] + eps * hsv[0]; };
  Range group{k, k + 1};
  while (group.begin > 0 && is_equal(group.begin - 1)) --group.begin;
  while (group.end < hsv.size() && is_equal(group.end)) ++group.end;
  return group;
}

template <class T>
Dense<T> without_rows(const Dense<T>& x, Range rows) {
  return above<T>(x.topRows(rows.begin), x.bottomRows(x.rows() - rows.end));
}

/// The U of B + C^H U = 0: a Procrustes problem, with an exact solution since B B^H = C^H C. That fixes U in one
/// direction for each state. In the others it is zero or, if it must be `unitary`, as near to the identity as it can
/// be; left to the SVD, it would change with every rounding error.
template <class T>
Dense<T> isometry_of(const Dense<T>& b, const Dense<T>& c, bool unitary) {
  const Svd<T> svd(-(c * b));
  const Index fixed = std::min(b.rows(), svd.s.size());
  const Index free = svd.s.size() - fixed;
  Dense<T> isometry = svd.u.leftCols(fixed) * svd.v.leftCols(fixed).adjoint();
  if (!unitary || free == 0) return isometry;
  const Svd<T> overlap(svd.u.rightCols(free).adjoint() * svd.v.rightCols(free));
  return isometry + (svd.u.rightCols(free) * overlap.u) * (svd.v.rightCols(free) * overlap.v).adjoint();
}

/// The removal of the states that share one Hankel singular value, as far as it concerns B and C.
template <class T>
struct Removal {
  Dense<T> isometry;
  Vector ratios;  ///< The other values over this one; their squares could overflow.
  Vector left;    ///< The rows of the new A and B are scaled by this,
  Vector right;   ///< and the columns of the new A and C by this. For a unitary U the new model is then balanced.
  Dense<T> b;
  Dense<T> c;

  Removal(const Dense<T>& old_b, const Dense<T>& old_c, const Vector& hsv, Range group, bool unitary)
      : isometry(isometry_of<T>(old_b.middleRows(group.begin, group.size()),
                                old_c.middleCols(group.begin, group.size()), unitary)),
        ratios(without_rows<double>(hsv, group) / hsv[group.end - 1]),
        left(ratios.size()),
        right(ratios.size()) {
    for (Index i = 0; i < ratios.size(); ++i) {
      right[i] = 1 / std::sqrt(std::abs(ratios[i] - 1) * (ratios[i] + 1));
      left[i] = std::copysign(right[i], ratios[i] - 1);
    }
    const Dense<T> kept_b = without_rows(old_b, group);
    const Dense<T> kept_c = without_rows<T>(old_c.adjoint(), group).adjoint();
    b = scaled<T>(left, scaled<T>(ratios, kept_b, {}) + kept_c.adjoint() * isometry, {});
    c = scaled<T>({}, scaled<T>({}, kept_c, ratios) + isometry * kept_b.adjoint(), right);
  }
};

/// A model within the L-infinity distance `hsv[k]` of G, with a stable pole for each value above that.
template <class T>
Model<T> central_neighbour(const Model<T>& g, const Vector& hsv, Index k) {
  const Range group = group_of(hsv, k);
  const double level = hsv[group.end - 1];
  Removal<T> step(g.b, g.c, hsv, group, false);
  const Dense<T> adjoint = without_rows<T>(without_rows(g.a, group).adjoint(), group);
  const Dense<T> coupling = without_rows<T>(g.c.adjoint(), group) * step.isometry * without_rows(g.b, group).adjoint();
  const Dense<T> a = adjoint + scaled<T>(step.ratios, adjoint.adjoint(), step.ratios) - coupling / level;
  return {scaled<T>(step.left, a, step.right), std::move(step.b), std::move(step.c), g.d - level * step.isometry};
}

/// A matrix whose H-infinity distance from the stable G is at most the sum of its Hankel singular values. Removing the
/// smallest value costs just that value and leaves a balanced model with the others, so the states go one by one.
/// What happens to D does not depend on A, which is never updated.
template <class T>
Dense<T> nearest_constant(const Model<T>& g) {
  const auto [zc, zo] = gramian_factors(g, Modes<T>(g));
  const Balancing<T> balancing = balance<T>(zc, zo);
  const Index order = balancing.minimal_order;
  const Projection<T> states = leading_states<T>(zc, zo, balancing, order);
  const Index channels = std::max(g.inputs(), g.outputs());  // Only a square model has a unitary U.
  Dense<T> b = beside<T>(states.left.adjoint() * g.b, Dense<T>::Zero(order, channels - g.inputs()));
  Dense<T> c = above<T>(g.c * states.right, Dense<T>::Zero(channels - g.outputs(), order));
  Dense<T> constant = g.d;
  for (Index count = order; count > 0; count = b.rows()) {
    poll_interrupt();
    const Vector hsv = balancing.hsv.head(count);
    Removal<T> step(b, c, hsv, group_of(hsv, count - 1), true);
    constant -= hsv[count - 1] * step.isometry.topLeftCorner(g.outputs(), g.inputs());
    b = std::move(step.b);
    c = std::move(step.c);
  }
  return constant;
}

}  // namespace

template <class T>
Model<T> hankel_approximant(const Model<T>& g, const Vector& hsv, Index order) {
  if (order == g.states()) return g;
  // The bilinear map keeps both Gramians and both norms.
  if (g.is_discrete()) return bilinear_to_discrete(hankel_approximant(bilinear_to_continuous(g), hsv, order), 1);
  Parts<T> parts = separate_stable(central_neighbour(g, hsv, order));
  if (parts.first.states() != order) {
    throw Error(Failure::no_convergence,
                "rounding errors left the Hankel-norm approximant with " + std::to_string(parts.first.states()) +
                    " stable poles in place of " + std::to_string(order) + ": the Hankel singular value " +
                    to_text(hsv[order]) + " is too near rounding level; ask for a lower order");
  }
  const Model<T>& antistable = parts.second;
  parts.first.d += nearest_constant<T>({-antistable.a, antistable.b, -antistable.c, antistable.d});
  return std::move(parts.first);
}

#define INSTANTIATE(T) template decltype(hankel_approximant<T>) hankel_approximant<T>;
GRAMIAN_FOR_DOUBLE_SCALARS(INSTANTIATE)
#undef INSTANTIATE

}  // namespace gramian
