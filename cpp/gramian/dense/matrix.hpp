// Column-major matrices and views of them. Views are passed by value, and never own or resize.
#pragma once

#include <cstring>
#include <utility>

#include "gramian/runtime/memory.hpp"
#include "gramian/runtime/threads.hpp"

namespace gramian {

/// A matrix to be read, in any layout and perhaps conjugated: a caller's array, or a factor of a product.
template <class T>
struct Operand {
  const T* data = nullptr;
  Index rows = 0;
  Index cols = 0;
  Index row_step = 1;
  Index col_step = 0;
  bool conjugated = false;

  T operator()(Index i, Index j) const {
    const T x = data[i * row_step + j * col_step];
    return conjugated ? conjugate(x) : x;
  }
  Operand block(Index i, Index j, Index height, Index width) const {
    return {data + i * row_step + j * col_step, height, width, row_step, col_step, conjugated};
  }
  Operand row_range(Range range) const { return block(range.begin, 0, range.size(), cols); }
  Operand col_range(Range range) const { return block(0, range.begin, rows, range.size()); }
  Operand transposed() const { return {data, cols, rows, col_step, row_step, conjugated}; }
  Operand adjoint() const { return {data, cols, rows, col_step, row_step, is_complex<T> && !conjugated}; }
};

/// The parts of a matrix, for both kinds of view. `Entry` is T or const T.
template <class Self, class Entry>
class BasicView {
 public:
  using Scalar = std::remove_const_t<Entry>;

  BasicView() = default;
  BasicView(Entry* data, Index rows, Index cols, Index stride)
      : data_(data), rows_(rows), cols_(cols), stride_(stride) {}

  Index rows() const { return rows_; }
  Index cols() const { return cols_; }
  Index stride() const { return stride_; }
  bool empty() const { return rows_ == 0 || cols_ == 0; }

  Entry* data() const { return data_; }
  Entry* col(Index j) const { return data_ + j * stride_; }
  Entry& operator()(Index i, Index j) const { return data_[i + j * stride_]; }

  Self block(Index i, Index j, Index height, Index width) const { return {col(j) + i, height, width, stride_}; }
  Self block(Range rows, Range cols) const { return block(rows.begin, cols.begin, rows.size(), cols.size()); }
  Self row_range(Range range) const { return block(range, {0, cols_}); }
  Self col_range(Range range) const { return block({0, rows_}, range); }
  /// Everything from entry (i, j) down and to the right.
  Self from(Index i, Index j) const { return block(i, j, rows_ - i, cols_ - j); }
  Self top(Index height) const { return block(0, 0, height, cols_); }
  Self left(Index width) const { return block(0, 0, rows_, width); }

  operator Operand<Scalar>() const { return {data_, rows_, cols_, 1, stride_}; }
  Operand<Scalar> transposed() const { return Operand<Scalar>(*this).transposed(); }
  Operand<Scalar> adjoint() const { return Operand<Scalar>(*this).adjoint(); }

 private:
  Entry* data_ = nullptr;
  Index rows_ = 0;
  Index cols_ = 0;
  Index stride_ = 0;
};

template <class T>
class ConstView : public BasicView<ConstView<T>, const T> {
 public:
  using BasicView<ConstView, const T>::BasicView;
};

template <class T>
class View : public BasicView<View<T>, T> {
 public:
  using BasicView<View, T>::BasicView;

  operator ConstView<T>() const { return {this->data(), this->rows(), this->cols(), this->stride()}; }

  void set_zero() const {
    if (this->empty()) return;
    const auto clear = [&](Range cols) {
      for (Index j = cols.begin; j < cols.end; ++j)
        std::memset(static_cast<void*>(this->col(j)), 0, this->rows() * sizeof(T));
    };
    if (this->rows() * this->cols() < 100000) return clear({0, this->cols()});
    parallel_ranges(this->cols(), 1, volume(this->rows(), this->cols()) / 4, clear);  // Threads share the page faults.
  }

  void set_identity() const {
    set_zero();
    for (Index j = 0; j < std::min(this->rows(), this->cols()); ++j) (*this)(j, j) = 1;
  }
};

/// Parameter types for what a function only reads. Matrices and views convert to both.
template <class T>
using In = Given<ConstView<T>>;
template <class T>
using AnyLayout = Given<Operand<T>>;

template <class T>
View<T> as_column(T* entries, Index size) {
  return {entries, size, 1, size};
}

/// An uninitialised matrix that owns its entries. Every column starts on a cache line.
template <class T>
class Matrix : public View<T> {
 public:
  Matrix() = default;
  Matrix(Index rows, Index cols) : storage_(volume(padded(rows), cols, sizeof(T))) {
    static_cast<View<T>&>(*this) = {storage_.as<T>(), rows, cols, padded(rows)};
  }

  static Matrix zero(Index rows, Index cols) {
    Matrix result(rows, cols);
    result.set_zero();
    return result;
  }

  static Matrix identity(Index size) {
    Matrix result(size, size);
    result.set_identity();
    return result;
  }

 private:
  /// Strides near a power of two would map a row to a few cache sets.
  static Index padded(Index rows) {
    constexpr Index line = cache_line / sizeof(T);
    const Index stride = round_up(rows, line);
    return stride % (8 * line) == 0 && stride > 0 ? stride + line : stride;
  }

  Storage storage_;
};

}  // namespace gramian
