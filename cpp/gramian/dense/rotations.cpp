#include "gramian/dense/rotations.hpp"

#include "gramian/dense/copy.hpp"
#include "gramian/runtime/interrupt.hpp"
#include "gramian/runtime/packet.hpp"

namespace gramian {
namespace {

constexpr int wave_sweeps = packet_registers == 32 ? 4 : 3;
constexpr int strip_packets = packet_registers == 32 ? 4 : 2;
constexpr Index strip_rows = strip_packets * lanes<double>;
constexpr Index largest_unpacked = 48;
constexpr std::size_t queued_rotations = 24000;  // They share the L2 cache with one strip.

/// Each sweep holds one column in registers and passes its finished column to the next sweep, so that a column
/// is loaded and stored once for the whole wave. `first` is the first column of the leading sweep.
void apply_wave(double* first, Index step, Index count, const Rotation* rotations) {
  Doubles held[wave_sweeps][strip_packets];
  GRAMIAN_UNROLL for (int k = 0; k < wave_sweeps; ++k) {
    GRAMIAN_UNROLL for (int i = 0; i < strip_packets; ++i) held[k][i] = load(first - k * step + i * lanes<double>);
  }
  double* column = first;
  for (Index t = 0; t < count; ++t, rotations += wave_sweeps) {
    column += step;
    Doubles passing[strip_packets];
    GRAMIAN_UNROLL for (int i = 0; i < strip_packets; ++i) passing[i] = load(column + i * lanes<double>);
    GRAMIAN_UNROLL for (int k = 0; k < wave_sweeps; ++k) {
      const Doubles c = broadcast(rotations[k].c);
      const Doubles s = broadcast(rotations[k].s);
      GRAMIAN_UNROLL for (int i = 0; i < strip_packets; ++i) {
        const Doubles x = held[k][i];
        held[k][i] = c * passing[i] - s * x;
        passing[i] = s * passing[i] + c * x;
      }
    }
    GRAMIAN_UNROLL for (int i = 0; i < strip_packets; ++i) {
      store(column - wave_sweeps * step + i * lanes<double>, passing[i]);
    }
  }
  GRAMIAN_UNROLL for (int k = 0; k < wave_sweeps; ++k) {
    GRAMIAN_UNROLL for (int i = 0; i < strip_packets; ++i) store(column - k * step + i * lanes<double>, held[k][i]);
  }
}

void apply_sweep(View<double> a, Sweep sweep, const Rotation* rotations) {
  const Index step = sweep.step * a.stride();
  for_each_packet<double>(a.rows(), [&](auto at) GRAMIAN_INLINE_LAMBDA {
    double* column = a.col(sweep.first);
    Doubles held = at.load(column);
    for (Index k = 0; k < sweep.count; ++k, column += step) {
      const auto [c, s] = rotations[k];
      const Doubles next = at.load(column + step);
      at.store(column, c * held + s * next);
      held = c * next - s * held;
    }
    at.store(column, held);
  });
}

}  // namespace

void rotate(double* x, double* y, Index size, Rotation rotation) {
  apply_sweep({x, size, 2, y - x}, {0, 1, 1}, &rotation);
}

SweepQueue::SweepQueue(View<double> target) : target_(target) {
  if (target.rows() <= largest_unpacked) return;
  // Spare columns at both ends let a wave start and end with identity rotations, in place of special cases.
  strips_ = Matrix<double>::zero(strip_rows * (target.cols() + 2 * wave_sweeps), ceil_div(target.rows(), strip_rows));
  for (Index i = 0; i < strips_.cols(); ++i) copy(target.from(i * strip_rows, 0).top(strip(i).rows()), strip(i));
}

View<double> SweepQueue::strip(Index i) const {
  const Index rows = std::min(strip_rows, target_.rows() - i * strip_rows);
  return {strips_.col(i) + wave_sweeps * strip_rows, rows, target_.cols(), strip_rows};
}

void SweepQueue::push(Sweep sweep, const Rotation* rotations) {
  if (strips_.empty()) return apply_sweep(target_, sweep, rotations);
  if (!open_sweeps_.empty()) {
    const Sweep leader = open_sweeps_.front();
    if (leader.step != sweep.step || std::abs(leader.first - sweep.first) > leader.count) close_wave();
  }
  open_sweeps_.push_back(sweep);
  open_rotations_.insert(open_rotations_.end(), rotations, rotations + sweep.count);
  if (open_sweeps_.size() == wave_sweeps) close_wave();
  if (wave_rotations_.size() >= queued_rotations) apply_waves();
}

void SweepQueue::close_wave() {
  if (open_sweeps_.empty()) return;
  const Index step = open_sweeps_.front().step;
  Range span{std::numeric_limits<Index>::max(), std::numeric_limits<Index>::min()};  // Counted along the step.
  for (const Sweep& sweep : open_sweeps_) {
    span = {std::min(span.begin, sweep.first * step), std::max(span.end, sweep.first * step + sweep.count)};
  }
  const Wave wave{{span.begin * step, step, span.size() + wave_sweeps - 1}, static_cast<Index>(wave_rotations_.size())};
  wave_rotations_.resize(wave.offset + wave.span.count * wave_sweeps);
  const Rotation* next = open_rotations_.data();
  Index k = 0;
  for (const Sweep& sweep : open_sweeps_) {
    const Index start = sweep.first * step - span.begin + k;
    for (Index t = start; t < start + sweep.count; ++t) wave_rotations_[wave.offset + t * wave_sweeps + k] = *next++;
    ++k;
  }
  waves_.push_back(wave);
  open_sweeps_.clear();
  open_rotations_.clear();
}

void SweepQueue::apply_waves() {
  poll_interrupt();
  const double cycles = volume(wave_rotations_.size(), strips_.cols(), 2 * strip_packets);
  parallel_ranges(strips_.cols(), 1, cycles, [&](Range range) {
    for (Index i = range.begin; i < range.end; ++i) {
      for (const auto& [span, offset] : waves_) {
        apply_wave(strip(i).col(span.first), span.step * strip_rows, span.count, &wave_rotations_[offset]);
      }
    }
  });
  waves_.clear();
  wave_rotations_.clear();
}

void SweepQueue::finish() {
  if (strips_.empty()) return;
  close_wave();
  apply_waves();
  for (Index i = 0; i < strips_.cols(); ++i) copy(strip(i), target_.from(i * strip_rows, 0).top(strip(i).rows()));
}

}  // namespace gramian
