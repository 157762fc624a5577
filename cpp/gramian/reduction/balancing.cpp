#include "gramian/reduction/balancing.hpp"

#include <optional>

#include "gramian/equations/dense.hpp"
#include "gramian/runtime/float_mode.hpp"
#include "gramian/svd/orientation.hpp"
#include "gramian/systems/steady_state.hpp"

namespace gramian {
namespace {

constexpr Index sketch_width = 48;
// The Hankel singular values of G - G stay below this many times eps |Zo|^H |Zc|.
constexpr double rounding_growth = 50;

/// Gramian factors decay to subnormal numbers, and are often triangular.
template <class T>
Dense<T> product_of_factors(Operand<T> a, Operand<T> b) {
  const FlushSubnormals flush(may_flush<T>({a, b}));
  Dense<T> c(a.rows, b.cols);
  multiply_skipping_zeros(view(c), a, b);
  return c;
}

/// Orthonormal columns Q for which M - Q Q^H M is rounding error, unless they would not be few. Each block spans random
/// combinations of what is left of M (Martinsson and Voronin 2016). That remainder is formed and measured, so chance
/// affects the cost and never the accuracy.
template <class T>
std::optional<Dense<T>> numerical_range(const Dense<T>& m) {
  const Index most_blocks = std::min(m.rows(), m.cols()) / (3 * sketch_width);
  if (most_blocks == 0) return std::nullopt;
  Dense<T> remainder = unit_scale(largest(m)) * m;
  const FlushSubnormals flush;
  const double target = 8 * eps * size_of(remainder);
  Dense<T> basis(m.rows(), 0);
  Dense<T> mixing(m.cols(), sketch_width);
  for (Index block = 0; block < most_blocks; ++block) {
    for (Index k = 0; k < mixing.size(); ++k) mixing(k) = 2 * generic_weight(block * mixing.size() + k) - 3;
    const Dense<T> q = orthonormalized<T>(remainder * mixing);
    subtract_product(view(remainder), operand(q), operand(q.adjoint() * remainder));
    basis = beside<T>(basis, q);
    if (size_of(remainder) <= target) return orthonormalized(std::move(basis));
  }
  return std::nullopt;
}

template <class T>
Vector row_lengths(Operand<T> z) {
  const double unit = unit_scale(largest_entry<T>(z));
  Vector squares = Vector::Zero(z.rows);
  const FlushSubnormals flush;
  for (Index j = 0; j < z.cols; ++j) {
    for (Index i = 0; i < z.rows; ++i) squares[i] += abs2(unit * z(i, j));
  }
  return squares.cwiseSqrt() / unit;
}

/// The second term is the error of the product Zo^H Zc, which rules where its terms cancel, as in G - G.
template <class T>
double noise_level(Operand<T> zc, Operand<T> zo, double largest_value) {
  const double resolution = static_cast<double>(std::min(zc.rows, zo.cols)) * largest_value;
  const double cancellation = rounding_growth * row_lengths(zc).dot(row_lengths(zo));
  return eps * std::max(resolution, std::isfinite(cancellation) ? cancellation : 0);
}

}  // namespace

template <class T>
GramianFactors<T> gramian_factors(const Model<T>& g, const Modes<T>& modes) {
  modes.require_stable(g.time, "Gramians and the H2 and Hankel norms");
  const Index n = g.states();
  GramianFactors<T> z{Matrix<T>(n, g.inputs() > 0 ? n : 0), Matrix<T>(n, g.outputs() > 0 ? n : 0)};
  const SchurView<T> form = modes.form.view();
  stable_lyapunov_factor<T>(form, operand(g.b), z.controllability, g.time);
  if (g.outputs() > 0)
    stable_lyapunov_factor<T>(adjoint_schur(form).view(), operand(g.c).adjoint(), z.observability, g.time);
  return z;
}

/// Hankel singular values mostly decay fast, and the SVD then has far fewer rows than the system has states.
template <class T>
Balancing<T> balance(Operand<T> zc, Operand<T> zo, bool vectors) {
  Dense<T> hankel = product_of_factors(zo.adjoint(), zc);
  require_in_range(hankel, "the Hankel singular values overflow; scale the inputs or outputs");
  const std::optional<Dense<T>> range = numerical_range(hankel);
  if (range) hankel = product_of_factors(operand(*range).adjoint(), operand(hankel));
  if (!vectors) return {{}, singular_values(hankel), {}};
  Svd<T> svd(hankel);
  const double noise = noise_level(zc, zo, svd.s.size() > 0 ? svd.s[0] : 0);
  const Index order = std::min((svd.s.array() > noise).count(), zc.rows);
  return {range ? *range * svd.u.leftCols(order) : Dense<T>(svd.u.leftCols(order)), std::move(svd.s),
          svd.v.leftCols(order), order};
}

template <class T>
Projection<T> leading_states(Operand<T> zc, Operand<T> zo, const Balancing<T>& balancing, Index order, double k) {
  const auto side = [&](Operand<T> factor, const Dense<T>& vectors, double exponent) {
    const Vector weights =
        balancing.hsv.head(order).unaryExpr([&](double value) { return std::pow(value, -exponent); });
    return product_of_factors(factor, operand(scaled<T>({}, vectors.leftCols(order), weights)));
  };
  return {side(zo, balancing.u, 1 - k), side(zc, balancing.v, k)};
}

/// The dropped states are ill-determined or, at low rank, unknown. But the Schur complement in qI - A is the inverse of
/// the leading block of N = (qE - A)^-1 E. So project N, and invert.
template <class T>
Model<T> residualized(const Model<T>& g, const Projection<T>& projection) {
  const Index order = projection.right.cols();
  const Index m = g.inputs();
  const Dense<T> solved =
      Resolvent<T>(g).required_for("steady state").times(beside<T>(g.times_e(projection.right), g.b));
  const Dense<T> projected = projection.left.adjoint() * g.times_e(solved);
  const Dense<T> observed = g.c * solved;
  const Dense<T> complement = inverse<T>(projected.leftCols(order));
  const Dense<T> c = observed.leftCols(order) * complement;
  return {shifted<T>(-complement, g.rest_point()), complement * projected.rightCols(m), c,
          g.d + observed.rightCols(m) - c * projected.rightCols(m), g.time};
}

#define INSTANTIATE(T)                                      \
  template decltype(gramian_factors<T>) gramian_factors<T>; \
  template decltype(balance<T>) balance<T>;                 \
  template decltype(leading_states<T>) leading_states<T>;   \
  template decltype(residualized<T>) residualized<T>;
GRAMIAN_FOR_DOUBLE_SCALARS(INSTANTIATE)
#undef INSTANTIATE

}  // namespace gramian
