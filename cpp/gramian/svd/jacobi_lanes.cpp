#include "gramian/runtime/float_mode.hpp"
#include "gramian/runtime/interrupt.hpp"
#include "gramian/runtime/lanes.hpp"
#include "gramian/svd/crossovers.hpp"
#include "gramian/svd/jacobi.hpp"
#include "gramian/svd/orientation.hpp"
#include "gramian/svd/zero_values.hpp"

namespace gramian {
namespace {

constexpr double smallest_square = 1e-130;  // The test for a rotation multiplies two of them.
constexpr int most_sweeps = 30;

template <class L>
GRAMIAN_INLINE L lane_dot(const L* x, const L* y, Index size) {
  L sum{};
  for (Index i = 0; i < size; ++i) sum = add_product(sum, conjugate(x[i]), y[i]);
  return sum;
}

template <class L>
GRAMIAN_INLINE Doubles lane_square(const L* x, Index size) {
  Doubles sum{};
  for (Index i = 0; i < size; ++i) sum += abs2(x[i]);
  return sum;
}

/// The SVDs of `lane_count` tall matrices of W, near 1 in size. Each column of A has its column of V below it.
template <class W>
class Batch {
 public:
  using L = Lanes<W>;

  Batch(Index rows, Index cols, Index u_cols)
      : m_(rows),
        n_(cols),
        u_cols_(u_cols),
        height_(rows + (u_cols > 0 ? cols : 0)),
        storage_(volume(height_ * n_ + m_ * u_cols, sizeof(L))) {}

  L* a(Index j) const { return storage_.as<L>() + j * height_; }
  L* v(Index j) const { return a(j) + m_; }
  L* u(Index j) const { return a(n_) + j * m_; }
  const Doubles& s(Index j) const { return sizes_[j]; }

  /// Returns the lanes that did not converge.
  Mask<Doubles> decompose() {
    const FlushSubnormals flush;
    for (Index j = 0; j < n_; ++j) {
      for (Index i = 0; i < height_ - m_; ++i) v(j)[i] = in_every_lane<W>(i == j ? 1 : 0);
      sizes_[j] = lane_square(a(j), m_);
    }
    Mask<Doubles> unsettled = ~Mask<Doubles>{};
    for (int count = 0; count < most_sweeps && any_lane(unsettled); ++count) unsettled = sweep();
    sort_columns();
    for (Index j = 0; j < n_; ++j) sizes_[j] = lanewise_sqrt(sizes_[j]);
    if (u_cols_ == 0) return unsettled;
    for (Index j = 0; j < n_; ++j) orient(v(j), n_, a(j), height_);
    form_u();
    if (u_cols_ == n_ + 1) orient(u(n_), m_, u(n_), m_);
    return unsettled;
  }

 private:
  struct Turn {
    Index i;
    Index j;
    Doubles c;
    L s;
  };

  /// All angles of a round are found before any is applied, so that their square roots overlap.
  Mask<Doubles> sweep() {
    const double tolerance = abs2(epsilon<W>) * static_cast<double>(2 * m_);
    Mask<Doubles> rotated{};
    Turn turns[crossover::lane_cols / 2];
    for (Index round = 0; round + 1 < round_up(n_, 2); ++round) {
      Index count = 0;
      play_round(n_, round, [&](Index i, Index j) GRAMIAN_INLINE_LAMBDA {
        const L overlap = lane_dot(a(i), a(j), m_);
        const Doubles square = abs2(overlap);
        const Mask<Doubles> needed = (square > tolerance * sizes_[i] * sizes_[j]) & (sizes_[i] > smallest_square) &
                                     (sizes_[j] > smallest_square);
        if (!any_lane(needed)) return;
        rotated |= needed;
        const Doubles difference = sizes_[j] - sizes_[i];
        const Doubles adjacent = abs1(difference) + lanewise_sqrt(abs2(difference) + 4 * square);
        const Doubles inverse = 1 / lanewise_sqrt(abs2(adjacent) + 4 * square);
        const L s = (difference < 0 ? -2 * inverse : 2 * inverse) * overlap;
        turns[count++] = {i, j, needed ? adjacent * inverse : broadcast(1.0), select(needed, s, L{})};
      });
      for (Index k = 0; k < count; ++k) apply(turns[k]);
    }
    return rotated;
  }

  GRAMIAN_INLINE void apply(const Turn& turn) {
    L* x = a(turn.i);
    L* y = a(turn.j);
    const Doubles c = turn.c;
    const L onto_x = -conjugate(turn.s);
    const L onto_y = turn.s;
    const auto rotate = [&](Index i) GRAMIAN_INLINE_LAMBDA {
      const L old = x[i];
      x[i] = add_product(c * old, onto_x, y[i]);
      y[i] = add_product(c * y[i], onto_y, old);
    };
    Doubles x_square{};
    Doubles y_square{};
    for (Index i = 0; i < m_; ++i) {
      rotate(i);
      x_square += abs2(x[i]);
      y_square += abs2(y[i]);
    }
    for (Index i = m_; i < height_; ++i) rotate(i);
    sizes_[turn.i] = x_square;
    sizes_[turn.j] = y_square;
  }

  void sort_columns() {
    const auto exchange = [](Mask<Doubles> where, auto& x, auto& y) GRAMIAN_INLINE_LAMBDA {
      const auto old = x;
      x = select(where, y, old);
      y = select(where, old, y);
    };
    for (Index i = 0; i < n_; ++i) {
      for (Index j = i + 1; j < n_; ++j) {
        const Mask<Doubles> misplaced = sizes_[i] < sizes_[j];
        if (!any_lane(misplaced)) continue;
        exchange(misplaced, sizes_[i], sizes_[j]);
        for (Index k = 0; k < height_; ++k) exchange(misplaced, a(i)[k], a(j)[k]);
      }
    }
  }

  /// Turns `all` by the phase that brings x to the rule of orientation.hpp.
  static void orient(const L* x, Index size, L* all, Index all_size) {
    L sum{};
    for (Index i = 0; i < size; ++i) sum = add_product(sum, broadcast(generic_weight(i)), conjugate(x[i]));
    L phase;
    if constexpr (is_complex<W>) {
      phase = select(abs2(sum) > smallest_square, (1 / lanewise_sqrt(abs2(sum))) * sum, in_every_lane<W>(1));
    } else {
      phase = sum < 0 ? broadcast(-1.0) : broadcast(1.0);
    }
    for (Index i = 0; i < all_size; ++i) all[i] = phase * all[i];
  }

  /// Householder QR of the orthogonal columns gives their directions, and completes the basis where they are zero.
  void form_u() {
    L taus[crossover::lane_cols];
    for (Index j = 0; j < u_cols_; ++j) {
      for (Index i = 0; i < m_; ++i) u(j)[i] = in_every_lane<W>(i == j ? 1 : 0);
    }
    const auto reflect = [&](Index k, L tau, L* x) GRAMIAN_INLINE_LAMBDA {
      const L weight = -(tau * lane_dot(a(k) + k, x + k, m_ - k));
      for (Index i = k; i < m_; ++i) x[i] = add_product(x[i], weight, a(k)[i]);
    };
    for (Index k = 0; k < n_; ++k) {
      L* x = a(k);
      const Doubles length = lanewise_sqrt(lane_square(x + k, m_ - k));
      const Mask<Doubles> present = abs2(length) > smallest_square;
      const Doubles sign = real_part(x[k]) < 0 ? broadcast(1.0) : broadcast(-1.0);
      x[k] = x[k] - (sign * length) * in_every_lane<W>(1);
      taus[k] = select(present, (-sign / (length * abs2(x[k]))) * x[k], L{});
      u(k)[k] = select(present, sign * u(k)[k], u(k)[k]);
      for (Index j = k + 1; j < n_; ++j) reflect(k, conjugate(taus[k]), a(j));
    }
    for (Index k = n_ - 1; k >= 0; --k) {
      for (Index j = k; j < u_cols_; ++j) reflect(k, taus[k], u(j));
    }
  }

  Doubles sizes_[crossover::lane_cols];  // Squared norms of the columns, and in the end the singular values.
  Index m_;
  Index n_;
  Index u_cols_;
  Index height_;
  Storage storage_;
};

/// Scales each lane by a power of two, which it returns, to a largest entry near 1.
/// A lane that is not finite, or whose norm might overflow in T, is cleared and gets zero.
template <class T>
Doubles normalize(const Batch<Wide<T>>& batch, Index rows, Index cols) {
  Doubles total{};
  for (Index j = 0; j < cols; ++j) {
    for (Index i = 0; i < rows; ++i) total += abs1(batch.a(j)[i]);
  }
  const Mask<Doubles> usable = total < static_cast<double>(std::numeric_limits<Real<T>>::max() / 8);
  constexpr std::int64_t exponent_bits = 0x7FF0000000000000;
  const auto power = (Doubles)((Mask<Doubles>)lanewise_max(total, broadcast(0x1p-1000)) & exponent_bits);
  const Doubles unit = usable ? 1 / power : Doubles{};
  for (Index j = 0; j < cols; ++j) {
    for (Index i = 0; i < rows; ++i) batch.a(j)[i] = select(usable, unit * batch.a(j)[i], Lanes<Wide<T>>{});
  }
  return usable ? power : Doubles{};
}

/// The lanes with a nonzero entry so far below the others that a tiny singular value is more than rounding error.
template <class W>
Mask<Doubles> graded_lanes(const Batch<W>& batch, Index rows, Index cols) {
  Doubles largest{};
  Doubles smallest = broadcast(std::numeric_limits<double>::max());
  for (Index j = 0; j < cols; ++j) {
    for (Index i = 0; i < rows; ++i) {
      const Doubles size = abs1(batch.a(j)[i]);
      largest = lanewise_max(largest, size);
      smallest = select((size > 0) & (size < smallest), size, smallest);
    }
  }
  return smallest < 1e-8 * largest;
}

/// The lanes whose values drop suddenly to a level of rounding error that a cut-off for the rank might pass.
template <class W>
Mask<Doubles> doubtful_lanes(const Batch<W>& batch, Index rows, Index cols) {
  Mask<Doubles> doubtful{};
  for (Index j = 1; j < cols; ++j) {
    doubtful |= (batch.s(j) > epsilon<W> / 2 * batch.s(0)) & (batch.s(j) <= noise_ceiling<W>(rows) * batch.s(0)) &
                (batch.s(j - 1) > least_drop_to_noise * batch.s(j));
  }
  return doubtful;
}

/// Fills the first `count` lanes from matrices that lie `step` apart.
template <class T>
void gather(const Batch<Wide<T>>& batch, Operand<T> first, Index step, int count) {
  for (Index j = 0; j < first.cols; ++j) {
    for (Index i = 0; i < first.rows; ++i) {
      const T* entry = first.block(i, j, 1, 1).data;
      auto& lanes = batch.a(j)[i] = Lanes<Wide<T>>{};
      for (int lane = 0; lane < count; ++lane) set_lane(lanes, lane, Wide<T>(entry[lane * step]));
    }
  }
  for (Index j = 0; first.conjugated && j < first.cols; ++j) {
    for (Index i = 0; i < first.rows; ++i) batch.a(j)[i] = conjugate(batch.a(j)[i]);
  }
}

/// Writes one lane of the vectors `column(0)`, `column(1)` and so on.
template <class T, class Column>
void scatter(Destination<T> to, Index rows, int lane, const Column& column) {
  for (Index j = 0; j < to.cols(); ++j) {
    const auto* entries = column(j);
    for (Index i = 0; i < rows; ++i) to.set(i, j, static_cast<T>(get_lane(entries[i], lane)));
  }
}

}  // namespace

template <class T>
std::vector<Index> jacobi_in_lanes(const SvdStack<T>& stack, Range range, bool relative) {
  const auto member = [&](Index i) { return TallProblem<T>::of(stack.a(i), stack.u(i), stack.vh(i)); };
  const auto [shape, left, right, is_flipped] = member(0);
  const Index m = shape.rows;
  const Index n = shape.cols;
  Batch<Wide<T>> batch(m, n, std::max(left.cols(), right.cols()));
  std::vector<Index> left_over;

  for (Index first = range.begin; first < range.end; first += lane_count) {
    if ((first - range.begin) % (64 * lane_count) == 63 * lane_count) poll_interrupt();
    const int count = static_cast<int>(std::min<Index>(lane_count, range.end - first));
    gather(batch, member(first).a, stack.step, count);
    const Mask<Doubles> delicate = relative ? ~Mask<Doubles>{} : graded_lanes(batch, m, n);
    const Doubles power = normalize<T>(batch, m, n);
    Mask<Doubles> failed = (power == 0) | batch.decompose();
    failed |= delicate & (abs2(batch.s(n - 1)) <= smallest_square);
    if (!relative && std::is_same_v<T, Wide<T>>) failed |= doubtful_lanes(batch, m, n) & ~delicate;

    for (int lane = 0; lane < count; ++lane) {
      if (failed[lane] != 0) {
        left_over.push_back(first + lane);
        continue;
      }
      for (Index j = 0; j < n; ++j) stack.s(first + lane)[j] = static_cast<Real<T>>(batch.s(j)[lane] * power[lane]);
      const TallProblem<T> to = member(first + lane);
      scatter(to.left, m, lane, [&](Index j) { return batch.u(j); });
      scatter(to.right, n, lane, [&](Index j) { return batch.v(j); });
    }
  }
  return left_over;
}

#define INSTANTIATE(T) template decltype(jacobi_in_lanes<T>) jacobi_in_lanes<T>;
GRAMIAN_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace gramian
