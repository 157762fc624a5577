// Built by block Arnoldi steps, which keep the exact zeros of states that nothing feeds.
#include "gramian/systems/staircase.hpp"

#include "gramian/dense/vectors.hpp"
#include "gramian/runtime/float_mode.hpp"
#include "gramian/runtime/interrupt.hpp"
#include "gramian/svd/orientation.hpp"
#include "gramian/systems/scaling.hpp"

namespace gramian {
namespace {

constexpr double rounding_level = 1e-13;

bool has_link(const std::vector<double>& links, double link) {
  return std::any_of(links.begin(), links.end(), [&](double other) { return std::abs(other - link) < link / 1000; });
}

/// Takes x off the orthonormal columns of Q. Returns its length.
template <class T>
double orthogonalize(ConstView<T> q, T* x, T* weights) {
  dot_columns(weights, q, x);
  add_columns(x, -1, q, weights);
  return norm(x, q.rows());
}

/// The length that the errors of A x would have outside the span of Q, if each term were wrong by its own size.
template <class T>
double size_of_terms(ConstView<T> a, const T* x, ConstView<T> q, T* weights) {
  std::vector<T> sums(a.rows());
  for (Index j = 0; j < a.cols(); ++j) {
    for (Index i = 0; x[j] != T(0) && i < a.rows(); ++i) sums[i] += abs1(a(i, j)) * abs1(x[j]);
  }
  for (Index i = 0; i < a.rows(); ++i)
    sums[i] *= generic_weight(i) < 1.5 ? -generic_weight(i) : generic_weight(i) - 0.5;
  return orthogonalize(q, sums.data(), weights);
}

}  // namespace

template <class T>
Staircase<T>::Staircase(Operand<T> given, Dense<T> b, double tolerance, double least_rate, const Staircase* twin) {
  const Index n = given.rows;
  const double unit = unit_scale(std::max(largest_entry<T>(given), least_rate));
  const Matrix<T> a = copy_of<T>(given, unit);
  const double most_terms = std::max(frobenius_norm<T>(a), unit * least_rate);
  const Matrix<T> q(n, n);
  const View<T> block = view(b);
  std::vector<T> weights(n);
  std::vector<double> lengths(b.cols());
  const FlushSubnormals flush;

  Range sources{0, b.cols()};  // The columns of Q whose images the block holds, from the second step on.
  for (Index found = 0; found < n && sources.size() > 0;) {
    if (n > 100) poll_interrupt();
    const Index first = found;
    for (Index j = 0; j < sources.size(); ++j)
      lengths[j] = orthogonalize<T>(q.left(found), block.col(j), weights.data());
    while (found < n) {
      const Index j = std::max_element(lengths.begin(), lengths.begin() + sources.size()) - lengths.begin();
      if (lengths[j] <= 0) break;
      lengths[j] = 0;
      const double length = orthogonalize<T>(q.left(found), block.col(j), weights.data());
      const double link = first == 0 ? length : length / most_terms;
      if (twin != nullptr && link < rounding_level && !has_link(twin->links, link)) continue;
      double coupling = link;
      if (first > 0 && length > 0 && coupling <= std::max(tolerance, weak_coupling)) {
        coupling = length / std::max(size_of_terms<T>(a, q.col(sources.begin + j), q.left(found), weights.data()),
                                     unit * least_rate);
      }
      if (coupling <= tolerance || length < safe_minimum<T>) continue;
      weakest = std::min(weakest, coupling);
      links.push_back(link);
      copy<T>(block.col_range({j, j + 1}), q.col_range({found, found + 1}), 1 / length);
      for (Index i = 0; i < sources.size(); ++i) {
        if (lengths[i] > 0)
          lengths[i] = orthogonalize<T>(q.col_range({found, found + 1}), block.col(i), weights.data());
      }
      ++found;
    }
    sources = {first, found};
    if (found > first) steps.push_back(found - first);
    multiply(block.left(sources.size()), a, q.col_range(sources));
  }
  Index count = 0;
  for (const Index step : steps) count += step;
  basis = dense<T>(q.left(count));
}

template <class T>
Staircase<T> Staircase<T>::of(const Model<T>& g, double tolerance, double least_rate) {
  const auto climb = [&](const Model<T>& model, const Staircase* twin) {
    return Staircase(operand(shifted<T>(model.a, -g.rest_point())), model.b, tolerance, least_rate, twin);
  };
  Staircase stairs = climb(g, nullptr);
  if (std::all_of(stairs.links.begin(), stairs.links.end(), [](double link) { return link >= rounding_level; })) {
    return stairs;
  }
  const Staircase twin = climb(g.perturbed(rounding_level / 10), nullptr);
  return climb(g, &twin);
}

template <class T>
Reachability<T> reachability(const Model<T>& g, double tolerance) {
  const Normalized<T> units(g);
  auto stairs = Staircase<T>::of(units.model, tolerance, g.rest_point() * 4 * eps / tolerance);
  const Index reached = stairs.dimension();
  const Dense<T> rest = completed_basis(stairs.basis).rightCols(g.states() - reached);
  return {completed_basis(scaled<T>(units.states, stairs.basis, {})).leftCols(reached), std::move(stairs.steps),
          eigenvalues<T>(operand(rest.adjoint() * (units.model.a * rest)))};
}

#define INSTANTIATE(T)          \
  template struct Staircase<T>; \
  template decltype(reachability<T>) reachability<T>;
GRAMIAN_FOR_DOUBLE_SCALARS(INSTANTIATE)
#undef INSTANTIATE

}  // namespace gramian
