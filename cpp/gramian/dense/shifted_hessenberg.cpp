#include "gramian/dense/shifted_hessenberg.hpp"

#include <optional>

#include "gramian/runtime/interrupt.hpp"
#include "gramian/runtime/lanes.hpp"

namespace gramian {
namespace {

GRAMIAN_INLINE Complexes inverse(Complexes x) {
  const Doubles unit = 1 / abs1(x);
  const Complexes scaled = unit * x;
  return (unit / abs2(scaled)) * conjugate(scaled);
}

template <class T>
GRAMIAN_INLINE Complexes complex_in_every_lane(T value) {
  return broadcast_complex(Complex(value));
}

GRAMIAN_INLINE Complexes add_multiple(Complexes y, double a, Complexes x) { return add_product(y, broadcast(a), x); }
GRAMIAN_INLINE Complexes add_multiple(Complexes y, Complex a, Complexes x) {
  return add_product(y, broadcast_complex(a), x);
}

/// One shift in each SIMD lane. Column operations, from the last column and with pivoting between neighbours, make
/// H - sI triangular. Each finished column at once takes its turn in the back substitution, so that only one column
/// is ever open.
///
/// A few steps at a time work near the diagonal alone, and on spare rows of the identity. Those record what
/// combination of old columns each new one is, so that the rows above can catch up in one pass.
template <class T>
class Solver {
 public:
  Solver(ConstView<T> h, Index sides)
      : h_(h),
        sides_(sides),
        height_(h.rows() + delayed_steps + 1),
        storage_(volume(3 + sides, height_, sizeof(Complexes))),
        exchanges_(volume(h.rows(), sizeof(Mask<Doubles>))) {}

  /// Holds a right side, and after `run` its solution.
  Complexes* side(Index j) const { return column(2 + j); }

  void run(Complexes s) const {
    Index k = h_.rows() - 1;
    for (Index i = 0; i <= k; ++i) open()[i] = complex_in_every_lane(h_(i, k));
    open()[k] = open()[k] - s;
    for (; k >= 4 * delayed_steps; k -= delayed_steps) {
      const Index near = k - delayed_steps;
      for (Index j = 1; j < 2 + sides_; ++j) std::fill_n(record(j), delayed_steps + 1, Complexes{});
      record(1)[delayed_steps].re += 1;
      for (Index t = 0; t < delayed_steps; ++t) step(k - t, s, near, t);
      for (Index j = 1 + sides_; j >= 1; --j) catch_up(j, k, near);
    }
    for (; k > 0; --k) step(k, s, 0, std::nullopt);
    substitute(0, inverse(open()[0]), {}, {});
    for (Index j = 0; j < sides_; ++j) undo_column_operations(side(j));
  }

 private:
  static constexpr Index delayed_steps = 8;

  Complexes* column(Index j) const { return storage_.as<Complexes>() + j * height_; }
  Complexes* finished() const { return column(0); }
  Complexes* open() const { return column(1); }
  Complexes* ratios() const { return column(2 + sides_); }
  Complexes* record(Index j) const { return column(j) + h_.rows(); }

  /// Clears row k in either the open column or column k - 1, which stays open, and finishes the other.
  /// Works on the rows from `top` and, as step `recorded` of a few, on the spare rows.
  void step(Index k, Complexes s, Index top, std::optional<Index> recorded) const {
    const T* fresh = h_.col(k - 1);
    Complexes* const old = open();
    Complexes* const done = finished();
    const Complexes corner = complex_in_every_lane(fresh[k]);
    const Mask<Doubles> exchange = exchanges_.as<Mask<Doubles>>()[k] = abs1(corner) > abs1(old[k]);
    const Complexes inverse_pivot = inverse(select(exchange, corner, old[k]));
    const Complexes ratio = ratios()[k] = -(select(exchange, old[k], corner) * inverse_pivot);
    const auto combine = [&](Index i, Complexes entry) GRAMIAN_INLINE_LAMBDA {
      const Complexes chosen = select(exchange, entry, old[i]);
      old[i] = add_product(select(exchange, old[i], entry), ratio, chosen);
      done[i] = chosen;
    };
    for (Index i = top; i < k - 1; ++i) combine(i, complex_in_every_lane(fresh[i]));
    combine(k - 1, complex_in_every_lane(fresh[k - 1]) - s);
    const Range spare{h_.rows(), recorded ? height_ : h_.rows()};
    for (Index t = 0; t < spare.size(); ++t) combine(spare.begin + t, complex_in_every_lane(t == recorded ? 1.0 : 0.0));
    substitute(k, inverse_pivot, {top, k}, spare);
  }

  GRAMIAN_INLINE void substitute(Index row, Complexes inverse_pivot, Range above, Range spare) const {
    const Complexes* done = finished();
    for (Index j = 0; j < sides_; ++j) {
      Complexes* rest = side(j);
      rest[row] = inverse_pivot * rest[row];
      const Complexes weight = -rest[row];
      for (Index i = above.begin; i < above.end; ++i) rest[i] = add_product(rest[i], weight, done[i]);
      for (Index i = spare.begin; i < spare.end; ++i) rest[i] = add_product(rest[i], weight, done[i]);
    }
  }

  /// From the weights of the finished columns to those of the columns of H.
  void undo_column_operations(Complexes* x) const {
    Complexes of_open = x[0];
    for (Index k = 1; k < h_.rows(); ++k) {
      const Mask<Doubles> exchange = exchanges_.as<Mask<Doubles>>()[k];
      const Complexes of_finished = add_product(x[k], ratios()[k], of_open);
      x[k - 1] = select(exchange, of_finished, of_open);
      of_open = select(exchange, of_open, of_finished);
    }
    x[h_.rows() - 1] = of_open;
  }

  /// Brings the first `rows` of column j up to date with the steps from k on. The open column must come last.
  void catch_up(Index j, Index k, Index rows) const {
    Complexes weights[delayed_steps + 1];
    GRAMIAN_UNROLL for (Index t = 0; t <= delayed_steps; ++t) weights[t] = record(j)[t];
    const ConstView<T> fresh = h_.from(0, k - delayed_steps);
    const Complexes* const old = open();
    Complexes* const target = column(j);
    for (Index i = 0; i < rows; ++i) {
      Complexes sum = weights[delayed_steps] * old[i];
      GRAMIAN_UNROLL for (Index t = 0; t < delayed_steps; ++t) {
        sum = add_multiple(sum, fresh(i, delayed_steps - 1 - t), weights[t]);
      }
      target[i] = target == old ? sum : target[i] + sum;
    }
  }

  ConstView<T> h_;
  Index sides_;
  Index height_;
  Storage storage_;
  Storage exchanges_;
};

}  // namespace

template <class T>
void solve_shifted_hessenberg(In<T> h, const Complex* points, Index count, View<Complex> x) {
  const Index n = h.rows();
  const Index sides = x.rows() / count;
  parallel_ranges(count, lane_count, volume(count, n, n + 20), [&](Range range) {
    const Solver<T> solver(h, sides);
    for (Index first = range.begin; first < range.end; first += lane_count) {
      if (n > 50) poll_interrupt();
      const auto point_in = [&](int lane) { return std::min(first + lane, range.end - 1); };
      Complexes s{};
      GRAMIAN_UNROLL for (int lane = 0; lane < lane_count; ++lane) set_lane(s, lane, points[point_in(lane)]);
      for (Index j = 0; j < sides; ++j) {
        for (Index i = 0; i < n; ++i) {
          Complexes entries{};
          GRAMIAN_UNROLL for (int lane = 0; lane < lane_count; ++lane)
              set_lane(entries, lane, x(j * count + point_in(lane), i));
          solver.side(j)[i] = entries;
        }
      }
      solver.run(s);
      for (Index j = 0; j < sides; ++j) {
        for (Index i = 0; i < n; ++i) {
          GRAMIAN_UNROLL for (int lane = 0; lane < lane_count; ++lane) x(j * count + point_in(lane), i) =
              get_lane(solver.side(j)[i], lane);
        }
      }
    }
  });
}

#define INSTANTIATE(T) template decltype(solve_shifted_hessenberg<T>) solve_shifted_hessenberg<T>;
GRAMIAN_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace gramian
