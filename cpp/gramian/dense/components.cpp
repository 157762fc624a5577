#include "gramian/dense/components.hpp"

#include <numeric>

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

/// Tarjan's strong components (1972), of the graph with an edge from j to `target(j, k)` for each k in `edges(j)`.
/// A negative target is none.
template <class Edges, class Target>
BlockOrder search_components(Index n, const Edges& edges, const Target& target) {
  constexpr Index unseen = -1;
  BlockOrder result;
  std::vector<Index> open;               // Seen, and not yet in a block.
  std::vector<Index> lowest(n, unseen);  // The earliest place in `open` that a state reaches; n once in a block.
  struct Visit {
    Index state;
    Index place;
    Index next_edge;
  };
  std::vector<Visit> path;
  const auto enter = [&](Index state) {
    lowest[state] = static_cast<Index>(open.size());
    path.push_back({state, lowest[state], edges(state).begin});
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
      auto& [j, place, k] = path.back();
      for (; k < edges(j).end; ++k) {
        const Index i = target(j, k);
        if (i < 0) continue;
        if (lowest[i] == unseen) break;
        lowest[j] = std::min(lowest[j], lowest[i]);
      }
      if (k < edges(j).end) {
        enter(target(j, k));  // The same edge is looked at again on the way back.
      } else {
        if (lowest[j] == place) close_block(place);
        path.pop_back();
      }
    }
  }
  return result;
}

}  // namespace

template <class T>
BlockOrder strong_components(In<T> a) {
  if (!is_plainly_irreducible(a)) {
    const auto every_row = [&](Index /*j*/) { return Range{0, a.rows()}; };
    return search_components(a.rows(), every_row, [&](Index j, Index i) { return a(i, j) == T(0) ? -1 : i; });
  }
  BlockOrder whole{std::vector<Index>(a.rows()), {{0, a.rows()}}};
  std::iota(whole.order.begin(), whole.order.end(), 0);
  return whole;
}

BlockOrder strong_components(const std::vector<Index>& starts, const std::vector<Index>& rows) {
  const auto entries = [&](Index j) { return Range{starts[j], starts[j + 1]}; };
  return search_components(static_cast<Index>(starts.size()) - 1, entries,
                           [&](Index /*j*/, Index k) { return rows[k]; });
}

#define INSTANTIATE(T) template decltype(strong_components<T>) strong_components<T>;
GRAMIAN_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace gramian
