#include "gramian/schur/structure.hpp"

#include <numeric>

#include "gramian/dense/copy.hpp"
#include "gramian/sparse/ordering.hpp"

namespace gramian {
namespace {

/// Nonzero neighbours of the diagonal on both sides tie all states together.
template <class T>
bool is_plainly_irreducible(ConstView<T> a) {
  for (Index i = 1; i < a.rows(); ++i) {
    if (a(i, i - 1) == T(0) || a(i - 1, i) == T(0)) return false;
  }
  return true;
}

/// Tarjan's strong components (1972), of the graph with an edge from j to i where a(i, j) is nonzero.
template <class T>
BlockOrder strong_components(ConstView<T> a) {
  const Index n = a.rows();
  constexpr Index unseen = -1;
  BlockOrder result;
  std::vector<Index> open;               // Seen, and not yet in a block.
  std::vector<Index> lowest(n, unseen);  // The earliest place in `open` that a state reaches; n once in a block.
  struct Visit {
    Index state;
    Index place;
    Index next_row;
  };
  std::vector<Visit> path;
  const auto enter = [&](Index state) {
    lowest[state] = static_cast<Index>(open.size());
    path.push_back({state, lowest[state], 0});
    open.push_back(state);
  };
  const auto close_block = [&](Index place) {
    std::sort(open.begin() + place, open.end());
    for (auto state = open.begin() + place; state != open.end(); ++state) lowest[*state] = n;
    const auto first = static_cast<Index>(result.order.size());
    result.order.insert(result.order.end(), open.begin() + place, open.end());
    result.blocks.push_back({first, static_cast<Index>(result.order.size())});
    open.resize(place);
  };

  for (Index root = 0; root < n; ++root) {
    if (lowest[root] == unseen) enter(root);
    while (!path.empty()) {
      auto& [j, place, i] = path.back();
      for (; i < n; ++i) {
        if (a(i, j) == T(0)) continue;
        if (lowest[i] == unseen) break;
        lowest[j] = std::min(lowest[j], lowest[i]);
      }
      if (i < n) {
        enter(i);  // The same edge is looked at again on the way back.
      } else {
        if (lowest[j] == place) close_block(place);
        path.pop_back();
      }
    }
  }
  return result;
}

/// Puts the states of a chain in the order of the chain, which spares the Hessenberg reduction.
template <class T>
void straighten_chain(ConstView<T> a, Index* states, Index size) {
  Graph graph(size);
  for (Index j = 0; j < size; ++j) {
    for (Index i = 0; i < size; ++i) {
      if (i == j || (a(states[i], states[j]) == T(0) && a(states[j], states[i]) == T(0))) continue;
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
  const Index n = a.rows();
  const bool is_one_block = is_plainly_irreducible(a);
  BlockOrder result = is_one_block ? BlockOrder{std::vector<Index>(n), {{0, n}}} : strong_components(a);
  if (is_one_block) std::iota(result.order.begin(), result.order.end(), 0);
  for (const Range block : result.blocks) {
    if (block.size() <= 2) continue;
    if (!is_one_block) straighten_chain(a, &result.order[block.begin], block.size());
    put_fast_states_first(a, &result.order[block.begin], block.size());
  }
  return result;
}

#define INSTANTIATE(T) template decltype(block_triangular_order<T>) block_triangular_order<T>;
GRAMIAN_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace gramian
