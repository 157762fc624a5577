#include "gramian/schur/structure.hpp"

#include "gramian/dense/copy.hpp"
#include "gramian/sparse/ordering.hpp"

namespace gramian {
namespace {

/// Puts the states of a chain in the order of the chain, which spares the Hessenberg reduction.
template <class T>
void straighten_chain(ConstView<T> a, Index* states, Index size) {
  const auto is_coupled = [&](Index i, Index j) {
    return a(states[i], states[j]) != T(0) || a(states[j], states[i]) != T(0);
  };
  Index in_line = 1;
  while (in_line < size && is_coupled(in_line - 1, in_line)) ++in_line;
  if (in_line == size) return;
  Graph graph(size);
  for (Index j = 0; j < size; ++j) {
    for (Index i = 0; i < size; ++i) {
      if (i == j || !is_coupled(i, j)) continue;
      if (graph[j].size() == 2) return;
      graph[j].push_back(i);
    }
  }
  std::vector<Index> order = narrow_band_order(graph);
  for (Index& state : order) state = states[state];
  std::copy(order.begin(), order.end(), states);
}

/// The QR algorithm keeps the small eigenvalues of a graded matrix only if its large entries come first.
template <class T>
void put_fast_states_first(ConstView<T> a, Index* states, Index size) {
  constexpr double harmless_rise = 1e4;
  std::vector<double> rates(size);
  // By geometric means, which do not depend on the units of the states.
  const auto rises_within = [&](Index distance) {
    double slowest = std::numeric_limits<double>::max();
    bool rises = false;
    for (Index i = 0; i < size; ++i) {
      for (Index j = std::max<Index>(0, i - distance); j < std::min(size, i + distance + 1); ++j) {
        rates[i] = std::max<double>(
            rates[i], std::sqrt(abs1(a(states[i], states[j]))) * std::sqrt(abs1(a(states[j], states[i]))));
      }
      rises = rises || rates[i] / harmless_rise > slowest;
      if (rates[i] > 0) slowest = std::min(slowest, rates[i]);
    }
    return rises;
  };
  if (!rises_within(1) || !rises_within(size)) return;  // The first is cheap, and settles most matrices.
  std::vector<Index> order = descending_order(rates.data(), size);
  for (Index& state : order) state = states[state];
  std::copy(order.begin(), order.end(), states);
}

}  // namespace

template <class T>
BlockOrder block_triangular_order(In<T> a) {
  BlockOrder result = strong_components<T>(a);
  for (const Range block : result.blocks) {
    if (block.size() <= 2) continue;
    straighten_chain(a, &result.order[block.begin], block.size());
    put_fast_states_first(a, &result.order[block.begin], block.size());
  }
  return result;
}

#define INSTANTIATE(T) template decltype(block_triangular_order<T>) block_triangular_order<T>;
GRAMIAN_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace gramian
