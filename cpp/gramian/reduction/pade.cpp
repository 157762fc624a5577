#include "gramian/reduction/pade.hpp"

#include "gramian/systems/scaling.hpp"
#include "gramian/systems/steady_state.hpp"

namespace gramian {
namespace {

// A Krylov vector that shrinks by this much on being orthogonalised lay in the space already.
constexpr double dependent = 100 * eps;

/// An orthonormal basis of the first `size` independent columns of [N S, N E N S, ...], or the same with adjoints.
template <class T>
Dense<T> krylov_basis(const Model<T>& g, const Resolvent<T>& resolvent, const Dense<T>& start, Index size,
                      bool adjoint) {
  Dense<T> basis(start.rows(), std::min(size, start.rows()));
  Index found = 0;
  for (Index next = 0; next < start.cols() + found && found < basis.cols(); ++next) {
    Dense<T> x = resolvent.times(
        next < start.cols() ? Dense<T>(start.col(next)) : g.times_e(basis.col(next - start.cols()), adjoint), adjoint);
    require_in_range(x, "the moments overflow");
    x *= unit_scale(largest(x));
    const double length = size_of(x);
    for (int pass = 0; pass < 2; ++pass) x -= basis.leftCols(found) * (basis.leftCols(found).adjoint() * x);
    if (size_of(x) > dependent * length) basis.col(found++) = x / size_of(x);
  }
  return basis.leftCols(found);
}

template <class T>
void require_regular(const Dense<T>& matrix, Index order) {
  if (singular_values(matrix).minCoeff() > dependent) return;
  throw Error(Failure::not_applicable, "no model of order " + std::to_string(order) +
                                           " has these moments: their Hankel matrix is singular, as when the gain is "
                                           "zero or a lower order already matches them; try another order");
}

}  // namespace

template <class T>
Model<T> pade_approximant(const Model<T>& given, Index order) {
  const Model<T> g = given.sparse_a != nullptr ? given : with_states_scaled(given, state_scale(given));
  const Resolvent<T> resolvent(g);
  resolvent.required_for("moments");
  Dense<T> bases[2];
  parallel_ranges(2, 1, volume(g.states(), order, 20), [&](Range sides) {
    for (Index side = sides.begin; side < sides.end; ++side) {
      bases[side] = krylov_basis<T>(g, resolvent, side == 0 ? g.b : Dense<T>(g.c.adjoint()), order, side == 1);
    }
  });
  const auto& [right, left] = bases;
  if (const Dense<T>& smaller = left.cols() < right.cols() ? left : right; smaller.cols() < order) {
    // An invariant subspace, which holds the whole response.
    if (g.sparse_e == nullptr) return g.projected(smaller, smaller);
    const bool is_left = &smaller == &left;
    const Dense<T> image = g.times_e(smaller, is_left);
    const Dense<T> dual = image * inverse<T>(image.adjoint() * image);
    return is_left ? g.projected(smaller, dual) : g.projected(dual, smaller);
  }
  // About the point of rest, so that fast sampling loses nothing to the identity.
  const Dense<T> moved = g.sparse_a != nullptr ? Dense<T>(g.times_a(right) - g.rest_point() * g.times_e(right))
                                               : shifted<T>(g.a, -g.rest_point()) * right;
  const Dense<T> overlap = left.adjoint() * g.times_e(right);
  const Dense<T> a = left.adjoint() * moved;
  require_regular(g.sparse_e == nullptr ? overlap : scaled<T>({}, overlap, column_units(g.times_e(right))), order);
  require_regular(scaled<T>({}, a, column_units(moved)), order);
  const PivotedLu<T> lu(operand(overlap));
  return {shifted<T>(solve(lu, a), g.rest_point()), solve(lu, left.adjoint() * g.b), g.c * right, g.d, g.time};
}

#define INSTANTIATE(T) template decltype(pade_approximant<T>) pade_approximant<T>;
GRAMIAN_FOR_DOUBLE_SCALARS(INSTANTIATE)
#undef INSTANTIATE

}  // namespace gramian
