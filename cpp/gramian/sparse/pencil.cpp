#include "gramian/sparse/pencil.hpp"

#include <numeric>

#include "gramian/dense/copy.hpp"
#include "gramian/sparse/eigen.hpp"

namespace gramian {
namespace {

constexpr Index widest_band = 48;

template <class T>
struct Entry {
  Index row;
  Index col;
  T a;
  T e;
};

template <class T>
std::vector<Entry<T>> entries_of(const SparseRows<T>& a, const SparseRows<T>* e) {
  std::vector<Entry<T>> entries;
  a.for_each([&](Index i, Index j, T value) { entries.push_back({i, j, value, 0}); });
  if (e != nullptr) e->for_each([&](Index i, Index j, T value) { entries.push_back({i, j, 0, value}); });
  for (Index i = 0; i < a.rows; ++i) entries.push_back({i, i, 0, e == nullptr ? 1.0 : 0.0});
  return entries;
}

template <class T>
Graph graph_of(const std::vector<Entry<T>>& entries, Index size) {
  Graph graph(size);
  for (const Entry<T>& entry : entries) {
    if (entry.row == entry.col) continue;
    graph[entry.row].push_back(entry.col);
    graph[entry.col].push_back(entry.row);
  }
  for (std::vector<Index>& neighbours : graph) {
    std::sort(neighbours.begin(), neighbours.end());
    neighbours.erase(std::unique(neighbours.begin(), neighbours.end()), neighbours.end());
  }
  return graph;
}

/// A counting sort, which keeps the order of ties.
template <class T>
std::vector<Entry<T>> sorted_by(const std::vector<Entry<T>>& entries, Index Entry<T>::* key, Index size) {
  std::vector<Index> starts(size + 1);
  for (const Entry<T>& entry : entries) ++starts[entry.*key + 1];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  std::vector<Entry<T>> sorted(entries.size());
  for (const Entry<T>& entry : entries) sorted[starts[entry.*key]++] = entry;
  return sorted;
}

Index bandwidth_of(const Graph& graph, const std::vector<Index>& places) {
  Index width = 0;
  for (std::size_t i = 0; i < graph.size(); ++i) {
    for (const Index j : graph[i]) width = std::max(width, places[i] - places[j]);
  }
  return width;
}

}  // namespace

template <class T>
Pencil<T>::Pencil(const SparseRows<T>& a, const SparseRows<T>* e) {
  std::vector<Entry<T>> entries = entries_of(a, e);
  const Graph graph = graph_of(entries, a.rows);
  order_ = narrow_band_order(graph);
  bandwidth_ = bandwidth_of(graph, inverse_order(order_));
  banded_ = bandwidth_ <= widest_band;
  if (!banded_) order_ = in_postorder(graph, low_fill_order(graph));

  const std::vector<Index> places = inverse_order(order_);
  for (Entry<T>& entry : entries) entry = {places[entry.row], places[entry.col], entry.a, entry.e};
  const auto position = [](const Entry<T>& entry) { return std::pair(entry.col, entry.row); };
  for (const auto key : {&Entry<T>::row, &Entry<T>::col}) entries = sorted_by(entries, key, a.rows);
  pattern_.starts.resize(a.rows + 1);
  for (std::size_t k = 0; k < entries.size(); ++k) {
    if (k == 0 || position(entries[k]) != position(entries[k - 1])) {
      pattern_.rows.push_back(entries[k].row);
      a_.emplace_back();
      e_.emplace_back();
    }
    a_.back() += entries[k].a;
    e_.back() += entries[k].e;
    pattern_.starts[entries[k].col + 1] = static_cast<Index>(a_.size());
  }
  if (!banded_ && !is_nearly_full()) plan_ = FrontalPlan(graph, order_, pattern_);
}

#define INSTANTIATE(T) template class Pencil<T>;
GRAMIAN_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace gramian
