#include "gramian/svd/merge.hpp"

#include <cstdint>

#include "gramian/dense/copy.hpp"
#include "gramian/dense/product.hpp"
#include "gramian/dense/rotations.hpp"

namespace gramian {

Deflation::Deflation(const double* d, double* z, Index size, Index split, Index pinned, double negligible_z,
                     std::initializer_list<View<double>> sides)
    : split_(split) {
  enum class Support : std::uint8_t { upper, both, lower };
  std::vector<Support> support(size, Support::lower);
  std::fill_n(support.begin(), split, Support::upper);
  kept_.reserve(size);
  if (pinned >= 0) support[kept_.emplace_back(pinned)] = Support::both;

  const std::vector<Index> descending = descending_order(d, size);
  for (auto next = descending.rbegin(); next != descending.rend(); ++next) {
    const Index j = *next;
    if (j == pinned || std::abs(z[j]) <= negligible_z) continue;
    if (const Index twin = kept_.empty() ? pinned : kept_.back(); twin != pinned && d[j] - d[twin] <= merge_tolerance) {
      const Rotation r = rotation_onto_axis(z[j], z[twin], z[j]);
      for (const View<double> side : sides) rotate(side.col(j), side.col(twin), side.rows(), r);
      if (support[j] != support[twin]) support[j] = Support::both;
      kept_.pop_back();
    }
    kept_.push_back(j);
  }

  order_.reserve(kept_.size());
  const auto list = [&](Support wanted) {
    for (Index i = 0; i < count(); ++i) {
      if (support[kept_[i]] == wanted) order_.push_back(i);
    }
    return static_cast<Index>(order_.size());
  };
  in_both_halves_ = {list(Support::upper), list(Support::both)};
  list(Support::lower);
  if (count() < size) plan_moves(size);
}

/// Pairs each final column that stands among the first with a later column that was kept.
void Deflation::plan_moves(Index size) {
  std::vector<bool> is_kept(size);
  for (const Index j : kept_) is_kept[j] = true;
  for (Index from = 0, to = count(); from < count(); ++from) {
    if (is_kept[from]) continue;
    while (!is_kept[to]) ++to;
    moves_.emplace_back(from, to++);
  }
}

std::vector<double> Deflation::select(const double* values) const {
  std::vector<double> selected(kept_.size());
  for (Index i = 0; i < count(); ++i) selected[i] = values[kept_[i]];
  return selected;
}

void Deflation::update(View<double> side, ConstView<double> small) const {
  update_rows(side.top(split_), small, {0, in_both_halves_.end});
  update_rows(side.from(split_, 0), small, {in_both_halves_.begin, count()});
}

void Deflation::update_rows(View<double> rows, ConstView<double> small, Range used) const {
  const Matrix<double> old(rows.rows(), used.size());
  parallel_ranges(used.size(), 1, volume(old.rows(), old.cols()) / 2, [&](Range part) {
    for (Index j = part.begin; j < part.end; ++j) {
      std::copy_n(rows.col(kept_[order_[used.begin + j]]), old.rows(), old.col(j));
    }
  });
  for (const auto& [from, to] : moves_) std::copy_n(rows.col(from), rows.rows(), rows.col(to));
  multiply(rows.left(count()), old, small.row_range(used));
}

void Deflation::move_values(double* d) const {
  for (const auto& [from, to] : moves_) d[to] = d[from];
}

}  // namespace gramian
