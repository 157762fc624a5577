#include "gramian/sparse/fronts.hpp"

#include "gramian/dense/copy.hpp"
#include "gramian/runtime/interrupt.hpp"

namespace gramian {
namespace {

constexpr Index none = -1;

/// The parent of each place in the order, by Liu's algorithm (1986).
std::vector<Index> elimination_tree(const Graph& graph, const std::vector<Index>& order) {
  const std::vector<Index> places = inverse_order(order);
  std::vector<Index> parents(order.size(), none);
  std::vector<Index> shortcuts(order.size(), none);
  for (Index j = 0; j < static_cast<Index>(order.size()); ++j) {
    for (const Index neighbour : graph[order[j]]) {
      for (Index i = places[neighbour]; i != none && i < j; i = std::exchange(shortcuts[i], j)) {
        if (shortcuts[i] == none) parents[i] = j;
      }
    }
  }
  return parents;
}

/// A column joins the front before it while few zeros have to be stored for that.
bool is_worth_joining(const Front& front, Index zeros, Index below) {
  return zeros <= 24 + (front.pivots.size() + 1) * (below + front.pivots.size() / 2) / 10;
}

std::vector<Front> find_fronts(const Graph& graph, const std::vector<Index>& order) {
  const std::vector<Index> places = inverse_order(order);
  std::vector<Front> fronts;
  std::vector<Index> waiting;  // For their parents. Each has the pivot of that first in `below`.
  std::vector<Index> seen_by(order.size(), none);
  Index zeros = 0;
  Front front{};  // Of one column.
  for (Index j = 0; j < static_cast<Index>(order.size()); ++j) {
    if (j % 256 == 255) poll_interrupt();
    front.below.clear();
    front.pivots = {j, j + 1};
    front.children = 0;
    const auto include = [&](Index i) {
      if (i > j && std::exchange(seen_by[i], j) != j) front.below.push_back(i);
    };
    for (; !waiting.empty() && fronts[waiting.back()].below[0] == j; waiting.pop_back(), ++front.children) {
      for (const Index i : fronts[waiting.back()].below) include(i);
    }
    for (const Index neighbour : graph[order[j]]) include(places[neighbour]);
    if (!std::is_sorted(front.below.begin(), front.below.end())) std::sort(front.below.begin(), front.below.end());

    Front* last = front.children > 0 ? &fronts.back() : nullptr;
    if (last != nullptr) zeros += last->pivots.size() * (front.size() - static_cast<Index>(last->below.size()));
    if (last != nullptr && is_worth_joining(*last, zeros, front.size())) {
      ++last->pivots.end;
      last->children += front.children - 1;
      last->below.swap(front.below);
    } else {
      zeros = 0;
      fronts.push_back(front);
    }
    if (!fronts.back().below.empty()) waiting.push_back(static_cast<Index>(fronts.size()) - 1);
  }
  return fronts;
}

Index place_in(const Front& front, Index i) {
  if (i < front.pivots.end) return i - front.pivots.begin;
  return front.pivots.size() + (std::lower_bound(front.below.begin(), front.below.end(), i) - front.below.begin());
}

}  // namespace

std::vector<Index> in_postorder(const Graph& graph, const std::vector<Index>& order) {
  const auto n = static_cast<Index>(order.size());
  const std::vector<Index> parents = elimination_tree(graph, order);
  std::vector<Index> sizes(n, 1);
  for (Index j = 0; j < n; ++j) {
    if (parents[j] != none) sizes[parents[j]] += sizes[j];
  }
  // Parents come later, so going backwards each subtree takes the end of the room that its parent has left.
  std::vector<Index> result(n);
  std::vector<Index> room_ends(n);
  for (Index j = n - 1, end_for_roots = n; j >= 0; --j) {
    Index& end = parents[j] == none ? end_for_roots : room_ends[parents[j]];
    result[room_ends[j] = end - 1] = order[j];
    end -= sizes[j];
  }
  return result;
}

FrontalPlan::FrontalPlan(const Graph& graph, const std::vector<Index>& order, const Pattern& pattern)
    : fronts(find_fronts(graph, order)), entries(pattern.rows.size()) {
  std::vector<Front*> owners(order.size());
  for (Front& front : fronts) std::fill_n(owners.begin() + front.pivots.begin, front.pivots.size(), &front);
  const auto for_each_entry = [&](const auto& visit) {
    for (Index j = 0; j < pattern.size(); ++j) {
      for (Index k = pattern.starts[j]; k < pattern.starts[j + 1]; ++k)
        visit(*owners[std::min(pattern.rows[k], j)], k, j);
    }
  };
  for_each_entry([](Front& front, Index /*k*/, Index /*j*/) { ++front.entries.end; });

  std::vector<Index> stack_ends(fronts.size() + 1);
  Index depth = 0;
  Index counted = 0;
  for (Front& front : fronts) {
    const Index count = front.entries.end;
    front.entries = {counted, counted};
    counted += count;
    front.offset = std::exchange(factor_size, factor_size + front.size() * front.pivots.size());
    largest_front = std::max(largest_front, front.size());
    for (const Index i : front.below) front.in_parent.push_back(place_in(*owners[front.below[0]], i));
    depth -= front.children;
    const auto left = static_cast<Index>(front.below.size());
    stack_ends[depth + 1] = stack_ends[depth] + left * left;
    if (left > 0) stack_size = std::max(stack_size, stack_ends[++depth]);
  }
  for_each_entry([&](Front& front, Index k, Index j) {
    entries[front.entries.end++] = {k, place_in(front, pattern.rows[k]) + front.size() * place_in(front, j)};
  });
}

}  // namespace gramian
