#include "gramian/systems/frequency.hpp"

#include <optional>

#include "gramian/dense/copy.hpp"
#include "gramian/dense/hessenberg.hpp"
#include "gramian/dense/product.hpp"
#include "gramian/runtime/error.hpp"
#include "gramian/runtime/float_mode.hpp"
#include "gramian/runtime/interrupt.hpp"
#include "gramian/runtime/lanes.hpp"
#include "gramian/sparse/pencil.hpp"
#include "gramian/systems/scaling.hpp"

namespace gramian {
namespace {

Error pole_at(Complex point) {
  return {Failure::singular, "the transfer function has a pole at " + to_text(point) + ", and no value there"};
}

/// B or C, brought near 1 in size by a power of two.
template <class T>
struct Normalized {
  double unit;
  Matrix<T> matrix;

  explicit Normalized(Operand<T> a) : unit(unit_scale(largest_entry<T>(a))), matrix(copy_of<T>(a, unit)) {}
};

void restore_units(View<Complex> values, double b_unit, double c_unit) {
  shift_exponent(values, -std::ilogb(b_unit) - std::ilogb(c_unit));
  if (std::isnan(largest_entry<Complex>(values))) throw Error(Failure::overflow, "the transfer function overflows");
}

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

/// Evaluates a system with a Hessenberg A, at one point in each SIMD lane. Column operations, from the last column
/// and with pivoting between neighbours, make [C; A - sI] triangular. Each finished column at once takes its turn in
/// the back substitution, so that only one column is ever open; and the rows of C collect the result.
///
/// A few steps at a time work near the diagonal alone, and on spare rows of the identity. Those record what
/// combination of old columns each new one is, so that the rows above can catch up in one pass.
template <class T>
class Evaluator {
 public:
  /// `stacked` is [C; A].
  Evaluator(ConstView<T> stacked, ConstView<T> b)
      : stacked_(stacked),
        b_(b),
        outputs_(stacked.rows() - b.rows()),
        height_(stacked.rows() + delayed_steps + 1),
        storage_(volume(2 + b.cols(), height_, sizeof(Complexes))) {}

  /// Returns the lanes that met a zero pivot.
  Mask<Doubles> run(Complexes s) {
    start(s);
    Index k = b_.rows() - 1;
    for (; k >= 4 * delayed_steps; k -= delayed_steps) {
      const Index near = outputs_ + k - delayed_steps;
      for (Index j = 1; j < 2 + b_.cols(); ++j) std::fill_n(record(j), delayed_steps + 1, Complexes{});
      record(1)[delayed_steps].re += 1;
      for (Index t = 0; t < delayed_steps; ++t) step(k - t, s, near, t);
      for (Index j = 1 + b_.cols(); j >= 1; --j) catch_up(j, k, near);
    }
    for (; k > 0; --k) step(k, s, 0, std::nullopt);
    substitute(outputs_, open()[outputs_], open(), {0, outputs_}, {});
    return singular_;
  }

  Complexes* result(Index input) const { return column(2 + input); }

 private:
  static constexpr Index delayed_steps = 8;

  Complexes* column(Index j) const { return storage_.as<Complexes>() + j * height_; }
  Complexes* finished() const { return column(0); }
  Complexes* open() const { return column(1); }
  Complexes* record(Index j) const { return column(j) + stacked_.rows(); }

  void start(Complexes s) {
    const Index rows = stacked_.rows();
    singular_ = Mask<Doubles>{};
    for (Index i = 0; i < rows; ++i) open()[i] = complex_in_every_lane(stacked_(i, b_.rows() - 1));
    open()[rows - 1] = open()[rows - 1] - s;
    for (Index j = 0; j < b_.cols(); ++j) {
      for (Index i = 0; i < rows; ++i) result(j)[i] = complex_in_every_lane(i < outputs_ ? T(0) : b_(i - outputs_, j));
    }
  }

  /// Clears row k of A in either the open column or column k - 1, which stays open, and finishes the other.
  /// Works on the rows from `top` and, as step `recorded` of a few, on the spare rows.
  void step(Index k, Complexes s, Index top, std::optional<Index> recorded) {
    const Index row = outputs_ + k;
    const T* fresh = stacked_.col(k - 1);
    Complexes* const old = open();
    Complexes* const done = finished();
    const Complexes corner = complex_in_every_lane(fresh[row]);
    const Mask<Doubles> exchange = abs1(corner) > abs1(old[row]);
    const Complexes pivot = select(exchange, corner, old[row]);
    const Complexes ratio = -(select(exchange, old[row], corner) * inverse(pivot));
    const auto combine = [&](Index i, Complexes entry) GRAMIAN_INLINE_LAMBDA {
      const Complexes chosen = select(exchange, entry, old[i]);
      old[i] = add_product(select(exchange, old[i], entry), ratio, chosen);
      done[i] = chosen;
    };
    for (Index i = top; i < row - 1; ++i) combine(i, complex_in_every_lane(fresh[i]));
    combine(row - 1, complex_in_every_lane(fresh[row - 1]) - s);
    const Range spare{stacked_.rows(), recorded ? height_ : stacked_.rows()};
    for (Index t = 0; t < spare.size(); ++t) combine(spare.begin + t, complex_in_every_lane(t == recorded ? 1.0 : 0.0));
    substitute(row, pivot, done, {top, row}, spare);
  }

  GRAMIAN_INLINE void substitute(Index row, Complexes pivot, const Complexes* done, Range above, Range spare) {
    singular_ |= abs1(pivot) == 0;
    const Complexes weight = -inverse(pivot);
    for (Index j = 0; j < b_.cols(); ++j) {
      Complexes* rest = result(j);
      const Complexes x = weight * rest[row];
      for (Index i = above.begin; i < above.end; ++i) rest[i] = add_product(rest[i], x, done[i]);
      for (Index i = spare.begin; i < spare.end; ++i) rest[i] = add_product(rest[i], x, done[i]);
    }
  }

  /// Brings the first `rows` of column j up to date with the steps from k on. The open column must come last.
  void catch_up(Index j, Index k, Index rows) const {
    Complexes weights[delayed_steps + 1];
    GRAMIAN_UNROLL for (Index t = 0; t <= delayed_steps; ++t) weights[t] = record(j)[t];
    const ConstView<T> fresh = stacked_.from(0, k - delayed_steps);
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

  Mask<Doubles> singular_{};
  ConstView<T> stacked_;
  ConstView<T> b_;
  Index outputs_;
  Index height_;
  Storage storage_;
};

}  // namespace

template <class T>
void transfer_values(AnyLayout<T> a, AnyLayout<T> b, AnyLayout<T> c, const Complex* points, View<Complex> values) {
  const Index n = a.rows;
  if (n == 0 || values.empty()) return values.set_zero();
  const bool transpose = b.cols > c.rows;  // Each input costs a back substitution, and an output next to nothing.
  if (transpose) std::tie(a, b, c) = std::tuple(a.transposed(), c.transposed(), b.transposed());

  const Matrix<T> h = copy_of<T>(a);
  const Normalized<T> scaled_b(b);
  const Normalized<T> scaled_c(c);
  scale_states<T>(h, scaled_b.matrix, scaled_c.matrix);
  const FlushSubnormals flush(may_flush<T>({h, scaled_b.matrix, scaled_c.matrix}));
  const Matrix<T> basis(n, n);
  HessenbergReduction<T>(h).form_q(basis);
  multiply_left_in_place<T>(basis.adjoint(), scaled_b.matrix);
  const Matrix<T> stacked(c.rows + n, n);
  multiply(stacked.top(c.rows), scaled_c.matrix, basis);
  copy(h, stacked.from(c.rows, 0));

  parallel_ranges(values.cols(), lane_count, volume(values.cols(), n, n + 20), [&](Range range) {
    Evaluator<T> evaluator(stacked, scaled_b.matrix);
    for (Index first = range.begin; first < range.end; first += lane_count) {
      poll_interrupt();
      Complexes s{};
      for (int lane = 0; lane < lane_count; ++lane) set_lane(s, lane, points[std::min(first + lane, range.end - 1)]);
      const Mask<Doubles> singular = evaluator.run(s);
      for (int lane = 0; lane < std::min<Index>(lane_count, range.end - first); ++lane) {
        if (singular[lane] != 0) throw pole_at(points[first + lane]);
        for (Index j = 0; j < b.cols; ++j) {
          for (Index i = 0; i < c.rows; ++i) {
            values(transpose ? j * c.rows + i : i * b.cols + j, first + lane) = get_lane(evaluator.result(j)[i], lane);
          }
        }
      }
    }
  });
  restore_units(values, scaled_b.unit, scaled_c.unit);
}

template <class T>
void transfer_values(const SparseRows<T>& a, AnyLayout<T> b, AnyLayout<T> c, const Complex* points,
                     View<Complex> values) {
  if (a.rows == 0 || values.empty()) return values.set_zero();
  const Pencil<T> pencil(a, nullptr);
  const Normalized<T> scaled_b(b);
  const Normalized<T> scaled_c(c);
  const Matrix<Complex> minus_c(c.cols, c.rows);  // Transposed.
  convert<T>(scaled_c.matrix.transposed(), minus_c);
  rescale<Complex>(minus_c, -1);
  const FlushSubnormals flush(may_flush<T>({Operand<T>{a.values, a.starts[a.rows], 1}}));
  parallel_ranges(values.cols(), 1, volume(values.cols(), a.rows, 100), [&](Range range) {
    for (Index k = range.begin; k < range.end; ++k) {
      poll_interrupt();
      const ShiftedLu<Complex> lu = pencil.factor(-points[k]);
      if (lu.is_singular()) throw pole_at(points[k]);
      multiply(View<Complex>(values.col(k), b.cols, c.rows, b.cols), lu.solve<T>(scaled_b.matrix).transposed(),
               minus_c);
    }
  });
  restore_units(values, scaled_b.unit, scaled_c.unit);
}

#define INSTANTIATE(T)                                                                                 \
  template void transfer_values<T>(Operand<T>, Operand<T>, Operand<T>, const Complex*, View<Complex>); \
  template void transfer_values<T>(const SparseRows<T>&, Operand<T>, Operand<T>, const Complex*, View<Complex>);
GRAMIAN_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace gramian
