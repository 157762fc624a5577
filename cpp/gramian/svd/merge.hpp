// What divide and conquer does alike for bidiagonal and tridiagonal matrices.
#pragma once

#include <initializer_list>
#include <vector>

#include "gramian/dense/matrix.hpp"

namespace gramian {

/// What counts as zero in a merge whose numbers are near 1 in size.
inline constexpr double merge_tolerance = 2 * epsilon<double>;

/// Sorts the columns of two solved halves into those that are final, and those that the secular equation mixes.
class Deflation {
 public:
  /// The lower half starts at row and column `split`. Columns with equal `d` are rotated, in each of `sides`, until
  /// one holds all of their `z`. Column `pinned`, if not negative, spans both halves and is always kept, as the first.
  Deflation(const double* d, double* z, Index size, Index split, Index pinned, double negligible_z,
            std::initializer_list<View<double>> sides);

  Index count() const { return static_cast<Index>(kept_.size()); }
  /// The entries for the columns that are kept, by ascending d.
  std::vector<double> select(const double* values) const;
  /// The order in which `update` wants the rows of the small vectors.
  const std::vector<Index>& order() const { return order_; }
  /// Leaves the kept columns times `small` in the first columns, and the final ones behind them.
  void update(View<double> side, ConstView<double> small) const;
  /// Moves the values of the final columns likewise.
  void move_values(double* d) const;

 private:
  void update_rows(View<double> rows, ConstView<double> small, Range used) const;
  void plan_moves(Index size);

  Index split_;
  std::vector<Index> kept_;
  std::vector<Index> order_;
  Range in_both_halves_{};  // Within the order. Those before are zero in the lower half, and those after in the upper.
  std::vector<std::pair<Index, Index>> moves_;
};

namespace detail {

template <class Problem>
bool solve_subtree(const Problem& p) {
  if (!p.is_leaf()) return solve_subtree(p.upper()) && solve_subtree(p.lower()) && p.merge();
  p.solve_leaf();
  return true;
}

}  // namespace detail

/// Each thread takes a subtree, and the merges above them are threaded inside. Returns false if a merge does.
template <class Problem>
bool solve_by_halves(const Problem& whole) {
  const auto threads = static_cast<std::size_t>(threads_for(10 * volume(whole.size(), whole.size())));
  std::vector<Problem> tree{whole};
  std::size_t merges = 0;
  for (; tree.size() - merges < threads && !tree[merges].is_leaf(); ++merges) {
    tree.push_back(tree[merges].upper());
    tree.push_back(tree[merges].lower());
  }
  std::vector<char> solved(tree.size() - merges);
  parallel_for(static_cast<Index>(solved.size()),
               [&](Index i) { solved[i] = detail::solve_subtree(tree[merges + i]) ? 1 : 0; });
  if (std::count(solved.begin(), solved.end(), 0) > 0) return false;
  while (merges > 0) {
    if (!tree[--merges].merge()) return false;
  }
  return true;
}

}  // namespace gramian
