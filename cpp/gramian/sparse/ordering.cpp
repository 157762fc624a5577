#include "gramian/sparse/ordering.hpp"

namespace gramian {
namespace {

/// The component of `root`, breadth first and with the least connected neighbours first.
std::vector<Index> breadth_first(const Graph& graph, Index root, std::vector<bool>& seen) {
  std::vector<Index> order{root};
  seen[root] = true;
  for (std::size_t i = 0; i < order.size(); ++i) {
    const auto known = static_cast<Index>(order.size());
    for (const Index neighbour : graph[order[i]]) {
      if (!seen[neighbour]) order.push_back(neighbour);
      seen[neighbour] = true;
    }
    std::sort(order.begin() + known, order.end(),
              [&](Index a, Index b) { return std::pair(graph[a].size(), a) < std::pair(graph[b].size(), b); });
  }
  return order;
}

}  // namespace

std::vector<Index> narrow_band_order(const Graph& graph) {
  std::vector<Index> order;
  std::vector<bool> seen(graph.size());
  for (Index root = 0; root < static_cast<Index>(graph.size()); ++root) {
    if (seen[root]) continue;
    std::vector<Index> component = breadth_first(graph, root, seen);
    for (int restart = 0; restart < 3; ++restart) {  // Each search ends far from where it began.
      for (const Index vertex : component) seen[vertex] = false;
      component = breadth_first(graph, component.back(), seen);
    }
    order.insert(order.end(), component.rbegin(), component.rend());
  }
  return order;
}

}  // namespace gramian
