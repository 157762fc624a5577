// Plain truncation never lets a weak direction in once old ones fill the room, however long it keeps coming. So what
// is dropped goes to a reserve, and whenever that overflows, those in it pay for the energy that is lost: the old give
// way. This is Frequent Directions (Liberty 2013), except that the values that count pay nothing and the others pay
// the more the weaker they are.
#include "gramian/adaptive/stream.hpp"

#include "gramian/dense/copy.hpp"
#include "gramian/runtime/interrupt.hpp"
#include "gramian/svd/svd.hpp"

namespace gramian {
namespace {

constexpr Index spare = 5;
constexpr Index reserve_kept = 16;
constexpr Index reserve_room = 3 * reserve_kept;

Index rank_of(const std::vector<double>& s, const StreamRule& rule) {
  const auto counts = [&](double value) {
    return value > rule.noise && (rule.tolerance < 0 || value > rule.tolerance * s[0]);
  };
  return std::min<Index>(rule.count, std::count_if(s.begin(), s.end(), counts));
}

/// Copies the columns of A, each times its weight, and moves `to` on past them.
template <class T, class Weight>
void put_columns(Operand<T> a, View<T>& to, const Weight& weight) {
  for (Index j = 0; j < a.cols; ++j) copy(a.col_range({j, j + 1}), to.col_range({j, j + 1}), weight(j));
  to = to.from(0, a.cols);
}

/// Cuts the values from `first` on down to those that the reserve keeps.
void charge_for_loss(std::vector<double>& s, Index first) {
  const Index end = first + reserve_kept;
  if (static_cast<Index>(s.size()) <= end) return;
  const double lost = s[end];
  s.resize(end);
  for (Index i = first; i < end && lost > 0; ++i) {
    const double share = static_cast<double>(i + 1 - first) / reserve_kept;
    s[i] *= std::sqrt(1 - abs2(share * (lost / s[i])));
  }
}

/// U comes afresh from an SVD at every update, so it cannot drift away from orthogonality.
template <class T>
void append_block(Stream<T>& stream, Operand<T> block, const StreamRule& rule) {
  const auto age = [&](Index later) { return rule.forgetting == 1 ? 1 : std::pow(rule.forgetting, later); };
  const double decay = age(block.cols);
  const bool is_full = stream.reserve.cols() + block.cols >= reserve_room;
  const Operand<T> merged = stream.reserve.left(is_full ? stream.reserve.cols() : 0);
  const Operand<T> waiting = stream.reserve.from(0, merged.cols);

  const Matrix<T> joined(block.rows, stream.u.cols() + merged.cols + block.cols);
  View<T> free = joined;
  put_columns<T>(stream.u, free, [&](Index j) { return decay * stream.s[j]; });
  put_columns(merged, free, [&](Index /*j*/) { return decay; });
  put_columns(block, free, [&](Index j) { return age(block.cols - 1 - j); });
  const Matrix<T> vectors(joined.rows(), std::min(joined.rows(), joined.cols()));
  std::vector<double> s(vectors.cols());
  svd<T>(joined, vectors, s.data(), {});

  stream.rank = rank_of(s, rule);
  const Index held = std::min(stream.rank + spare, vectors.cols());
  if (is_full) charge_for_loss(s, held);
  Range dropped{held, static_cast<Index>(s.size())};
  while (dropped.size() > 0 && s[dropped.end - 1] <= 4 * epsilon<T> * s[0]) --dropped.end;
  Matrix<T> reserve(block.rows, waiting.cols + dropped.size());
  free = reserve;
  put_columns(waiting, free, [&](Index /*j*/) { return decay; });
  put_columns<T>(vectors.col_range(dropped), free, [&](Index j) { return s[held + j]; });

  s.resize(held);
  stream.u = copy_of<T>(vectors.left(held));
  stream.s = std::move(s);
  stream.reserve = std::move(reserve);
}

}  // namespace

template <class T>
void Stream<T>::append(Operand<T> columns, const StreamRule& rule) {
  rank = rank_of(s, rule);
  for (Index first = 0, added = 0; first < columns.cols; first += added) {
    poll_interrupt();
    added = std::min(columns.cols - first, std::max(u.cols(), reserve_room));
    append_block(*this, columns.col_range({first, first + added}), rule);
  }
}

#define INSTANTIATE(T) template struct Stream<T>;
GRAMIAN_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace gramian
