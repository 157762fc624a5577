// H x is the middle of the convolution of the samples with x reversed. What wraps round in a transform as long as
// the record lands before that middle.
#include "gramian/hankel/hankel.hpp"

#include <optional>

#include "gramian/dense/copy.hpp"
#include "gramian/dense/product.hpp"
#include "gramian/hankel/series.hpp"
#include "gramian/runtime/interrupt.hpp"

namespace gramian {
namespace {

constexpr Index longest_direct_side = 8;

Storage space_for(const Transform& transform, Index channels) {
  return Storage(volume(channels, transform.space(), sizeof(Complexes)));
}

/// Channel `c` of `count`, interleaved in column j.
template <class T>
Series<const T> channel_of(Operand<T> a, Index j, Index c, Index count, double factor) {
  return {a.block(c, j, 1, 1).data, a.rows / count, a.row_step * count, factor, a.conjugated};
}

}  // namespace

template <class T>
class Hankel<T>::Products {
 public:
  Products(Operand<T> samples, Index outputs, Index block_rows)
      : outputs_(outputs),
        inputs_(samples.rows / outputs),
        block_rows_(block_rows),
        block_cols_(samples.cols - block_rows + 1) {
    if (std::min(block_rows_, block_cols_) <= longest_direct_side) {
      by_input_ = Matrix<T>(samples.cols * outputs, inputs_);
      for (Index q = 0; q < inputs_; ++q) {
        const Operand<T> column{samples.data + q * samples.row_step, outputs, samples.cols, inputs_ * samples.row_step,
                                samples.col_step};
        copy(column, View<T>(by_input_.col(q), outputs, samples.cols, outputs));
      }
      return;
    }
    const Transform& transform = transform_.emplace(Series<T>::transform_for(samples.cols));
    unit_ = unit_scale(largest_entry<T>(samples));
    kernels_ = space_for(transform, samples.rows);
    for (Index c = 0; c < samples.rows; ++c) {
      Complexes* kernel = kernels_.as<Complexes>() + c * transform.space();
      channel_of(samples.transposed(), c, 0, 1, unit_).read_into(transform, kernel);
      transform.finish_kernel(kernel);
    }
  }

  Index rows() const { return block_rows_ * outputs_; }
  Index cols() const { return block_cols_ * inputs_; }
  Storage work_space() const {
    return transform_ ? space_for(*transform_, is_scalar() ? 1 : inputs_ + outputs_) : Storage();
  }

  void apply(ConstView<T> x, View<T> y, bool adjoint, const Storage& work) const {
    if (!transform_) return apply_directly(x, y, adjoint);
    const Transform& transform = *transform_;
    const Channels in{work.as<Complexes>(), adjoint ? outputs_ : inputs_};
    const Channels out{in.data + (is_scalar() ? 0 : in.count * transform.space()), adjoint ? inputs_ : outputs_};
    for (Index j = 0; j < x.cols(); ++j) {
      poll_interrupt();
      const double unit = unit_scale(largest_entry<T>(x.col_range({j, j + 1})));
      for (Index q = 0; q < in.count; ++q) {
        Series<const T> series = channel_of<T>(x, j, q, in.count, unit).reversed();
        series.conjugated = adjoint;
        series.read_into(transform, in.data + q * transform.space());
      }
      transform.convolve(in, out, kernels_.as<Complexes>(), adjoint ? 1 : inputs_, adjoint ? inputs_ : 1);
      const double factor = 1 / (unit * unit_ * transform.gain());
      const bool in_range = is_safe_square(factor);
      for (Index o = 0; o < out.count; ++o) {
        const Series<T> series{y.col(j) + o, y.rows() / out.count,
                               out.count,    in_range ? factor : 1 / transform.gain(),
                               adjoint,      x.rows() / in.count - 1};
        series.template write_from<false>(transform, out.data + o * transform.space());
      }
      if (!in_range) shift_exponent(y.col_range({j, j + 1}), -std::ilogb(unit) - std::ilogb(unit_));
    }
  }

 private:
  bool is_scalar() const { return inputs_ == 1 && outputs_ == 1; }

  /// The columns of H that belong to one input are overlapping windows of one array.
  void apply_directly(ConstView<T> x, View<T> y, bool adjoint) const {
    const Matrix<T> part(adjoint ? block_cols_ : 0, x.cols());
    for (Index q = 0; q < inputs_; ++q) {
      const ConstView<T> windows(by_input_.col(q), rows(), block_cols_, outputs_);
      if (!adjoint) {
        const Operand<T> weights{x.data() + q, block_cols_, x.cols(), inputs_, x.stride()};
        update_with_product(y, q == 0 ? Update::assign : Update::add, windows, weights);
        continue;
      }
      multiply<T>(part, windows.adjoint(), x);
      for (Index j = 0; j < x.cols(); ++j) {
        for (Index i = 0; i < block_cols_; ++i) y(i * inputs_ + q, j) = part(i, j);
      }
    }
  }

  Index outputs_;
  Index inputs_;
  Index block_rows_;
  Index block_cols_;
  Matrix<T> by_input_;
  std::optional<Transform> transform_;
  Storage kernels_;
  double unit_ = 1;
};

template <class T>
Hankel<T>::Hankel(Operand<T> samples, Index outputs, Index block_rows)
    : products_(std::make_shared<Products>(samples, outputs, block_rows)) {}

template <class T>
LinearOperator<T> Hankel<T>::as_operator() const {
  const auto work = std::make_shared<Storage>(products_->work_space());
  return {products_->rows(), products_->cols(), [products = products_, work](ConstView<T> x, View<T> y, bool adjoint) {
            products->apply(x, y, adjoint, *work);
          }};
}

template <class T>
void average_antidiagonals(AnyLayout<T> left, AnyLayout<T> right, Index outputs, View<T> samples) {
  const Index inputs = samples.rows() / outputs;
  const Index length = samples.cols();
  const Transform transform = Series<T>::transform_for(length);
  const Storage work = space_for(transform, 2);
  const Channels x{work.as<Complexes>(), 1};
  Complexes* const kernel = x.data + transform.space();
  const double left_unit = unit_scale(largest_entry<T>(left));
  const double right_unit = unit_scale(largest_entry<T>(right));
  samples.set_zero();
  for (Index term = 0; term < left.cols; ++term) {
    for (Index o = 0; o < outputs; ++o) {
      channel_of(left, term, o, outputs, left_unit).read_into(transform, kernel);
      transform.finish_kernel(kernel);
      for (Index q = 0; q < inputs; ++q) {
        poll_interrupt();
        channel_of(right, term, q, inputs, right_unit).read_into(transform, x.data);
        transform.convolve(x, x, kernel, 0, 0);
        const Series<T> sums{&samples(o * inputs + q, 0), length, samples.stride(), 1 / transform.gain()};
        sums.template write_from<true>(transform, x.data);
      }
    }
  }
  const Index shorter_side = std::min(left.rows / outputs, right.rows / inputs);
  for (Index k = 0; k < length; ++k) {
    const auto blocks = static_cast<double>(std::min({k + 1, length - k, shorter_side}));
    for (Index c = 0; c < samples.rows(); ++c) samples(c, k) /= blocks;
  }
  shift_exponent(samples, -std::ilogb(left_unit) - std::ilogb(right_unit));
}

#define INSTANTIATE(T)      \
  template class Hankel<T>; \
  template decltype(average_antidiagonals<T>) average_antidiagonals<T>;
GRAMIAN_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace gramian
