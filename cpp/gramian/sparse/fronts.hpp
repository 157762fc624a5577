// The plan of a multifrontal factorisation (Duff and Reid 1983), which depends on the pattern alone.
#pragma once

#include "gramian/sparse/lu.hpp"
#include "gramian/sparse/ordering.hpp"

namespace gramian {

/// Consecutive pivots, which are eliminated together in a dense matrix: they come first in it, and then `below`.
struct Front {
  Range pivots;
  std::vector<Index> below{};
  std::vector<Index> in_parent{};  ///< The places of `below` in the front that takes up what is left of this one.
  Index children = 0;
  Range entries{};   ///< In `FrontalPlan::entries`.
  Index offset = 0;  ///< Of its columns in each factor.

  Index size() const { return pivots.size() + static_cast<Index>(below.size()); }
};

struct FrontalPlan {
  /// Entry `source` of the matrix goes to this place of its front, counted down the columns.
  struct Entry {
    Index source;
    Index place;
  };

  std::vector<Front> fronts;  ///< Each follows its children.
  std::vector<Entry> entries;
  Index factor_size = 0;
  Index largest_front = 0;
  Index stack_size = 0;  ///< For what is left of the fronts that wait for their parents.

  FrontalPlan() = default;
  /// For the pattern of a `graph` in an `order` that `in_postorder` has given.
  FrontalPlan(const Graph& graph, const std::vector<Index>& order, const Pattern& pattern);
};

/// An order with the same fill, in which each subtree of the elimination tree is consecutive.
std::vector<Index> in_postorder(const Graph& graph, const std::vector<Index>& order);

/// Null if that needs a pivot from outside a front, as a singular matrix does. The plan must outlive the result.
template <class T>
std::unique_ptr<Lu<T>> frontal_lu(const FrontalPlan& plan, const std::vector<T>& values);

}  // namespace gramian
