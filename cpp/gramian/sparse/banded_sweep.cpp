// The value is the Schur complement that is left of [A - s E, B; C, 0] once the states are eliminated. A pivot row is
// not needed again after its step, so only a window of the band is held, with a point s in each lane.
#include "gramian/sparse/banded_sweep.hpp"

#include "gramian/dense/copy.hpp"
#include "gramian/runtime/float_mode.hpp"
#include "gramian/runtime/interrupt.hpp"
#include "gramian/runtime/lanes.hpp"

namespace gramian {

/// The rows that reach the pivot's column, and below them the outputs. Each has the band from there on, and then B.
template <class T>
class BandedSweep<T>::Window {
 public:
  Window(const BandedSweep& model, Complexes points)
      : model_(model),
        minus_points_(-points),
        length_(model.width_ + model.b_.rows()),
        entries_((model.below_ + 2 + model.c_.rows()) * length_, Complexes{}) {}

  void run() {
    const Index below = model_.below_;
    for (Index i = 0; i < below; ++i) load(i, row(i), below - i);
    for (Index k = 0; k < model_.a_.cols(); ++k) {
      if (k % 4096 == 4095) poll_interrupt();
      load(k + below, row(below), 0);
      Complexes* pivot = take_pivot_row();
      const Complexes factor = -(broadcast(1.0) / abs2(pivot[0])) * conjugate(pivot[0]);
      for (Index i = 0; i < below; ++i) eliminate(row(i), row(i + 1), row(i + 1)[0] * factor, pivot);
      for (Index i = 0; i < model_.c_.rows(); ++i) {
        eliminate(output(i), output(i), (output(i)[0] + broadcast_complex(model_.c_(i, k))) * factor, pivot);
      }
    }
  }

  Complex value(Index i, Index j, int lane) { return get_lane(output(i)[model_.width_ + j], lane); }

 private:
  Complexes* row(Index i) { return entries_.data() + i * length_; }
  Complexes* output(Index i) { return row(model_.below_ + 2 + i); }

  /// Without the first entries of its band, which lie to the left of the matrix.
  GRAMIAN_INLINE void load(Index i, Complexes* to, Index skipped) const {
    if (i >= model_.a_.cols()) return void(std::fill_n(to, length_, Complexes{}));
    for (Index j = skipped; j < model_.width_; ++j) {
      to[j - skipped] = add_product(broadcast_complex(model_.a_(j, i)), in_every_lane(model_.e_(j, i)), minus_points_);
    }
    for (Index j = model_.width_; j < length_; ++j) to[j] = broadcast_complex(model_.b_(j - model_.width_, i));
  }

  /// Moves the row with the largest first entry out of the window, which leaves the others in rows 1 and on.
  GRAMIAN_INLINE Complexes* take_pivot_row() {
    Complexes* pivot = row(model_.below_ + 1);
    for (Index j = 0; j < length_; ++j) pivot[j] = row(0)[j];
    for (Index i = 1; i <= model_.below_; ++i) {
      Complexes* other = row(i);
      const Mask<Doubles> is_larger = abs1(other[0]) > abs1(pivot[0]);
      if (!any_lane(is_larger)) continue;
      for (Index j = 0; j < length_; ++j) {
        const Complexes kept = pivot[j];
        pivot[j] = select(is_larger, other[j], kept);
        other[j] = select(is_larger, kept, other[j]);
      }
    }
    return pivot;
  }

  /// The band moves one place to the left.
  GRAMIAN_INLINE void eliminate(Complexes* to, const Complexes* from, Complexes factor, const Complexes* pivot) const {
    const Index width = model_.width_;
    for (Index j = 1; j < width; ++j) to[j - 1] = add_product(from[j], factor, pivot[j]);
    to[width - 1] = Complexes{};
    for (Index j = width; j < length_; ++j) to[j] = add_product(from[j], factor, pivot[j]);
  }

  const BandedSweep& model_;
  Complexes minus_points_;
  Index length_;
  std::vector<Complexes> entries_;
};

template <class T>
BandedSweep<T>::BandedSweep(const Pencil<T>& pencil, Operand<T> b, Operand<T> c)
    : b_(copy_of<T>(b.transposed())), c_(copy_of<T>(c)) {
  Index above = 0;
  pencil.for_each([&](Index i, Index j, T /*a*/, T /*e*/) {
    below_ = std::max(below_, i - j);
    above = std::max(above, j - i);
  });
  width_ = below_ + above + 1;
  a_ = Matrix<T>::zero(width_, b.rows);
  e_ = Matrix<T>::zero(width_, b.rows);
  pencil.for_each([&](Index i, Index j, T a, T e) {
    a_(below_ + j - i, i) = a;
    e_(below_ + j - i, i) = e;
  });
  permute_columns<T>(b_, pencil.order());
  permute_columns<T>(c_, pencil.order());
}

template <class T>
void BandedSweep<T>::at(const std::vector<Complex>& points, View<Complex> values) const {
  const auto count = static_cast<Index>(points.size());
  const FlushSubnormals flush;
  parallel_ranges(count, lane_count, volume(count, a_.cols(), 40), [&](Range range) {
    for (Index first = range.begin; first < range.end; first += lane_count) {
      poll_interrupt();
      Complexes group{};
      for (int lane = 0; lane < lane_count; ++lane) set_lane(group, lane, points[std::min(first + lane, count - 1)]);
      Window window(*this, group);
      window.run();
      for (int lane = 0; lane < std::min<Index>(lane_count, count - first); ++lane) {
        for (Index k = 0; k < values.rows(); ++k)
          values(k, first + lane) = window.value(k / b_.rows(), k % b_.rows(), lane);
      }
    }
  });
}

#define INSTANTIATE(T) template class BandedSweep<T>;
GRAMIAN_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace gramian
