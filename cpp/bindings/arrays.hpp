// NumPy arrays as the core's views and back.
#pragma once

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/stl.h>

#include <vector>

#include "bindings/gil.hpp"
#include "bindings/module.hpp"
#include "gramian/dense/copy.hpp"
#include "gramian/equations/triangular.hpp"
#include "gramian/runtime/error.hpp"
#include "gramian/sparse/rows.hpp"

namespace gramian::python {

namespace py = pybind11;

inline Time time_of(bool discrete) { return discrete ? Time::discrete : Time::continuous; }

/// Calls `body(T{})` for the scalar type of a double-precision array.
template <class Body>
py::object with_double_type(const py::array& a, const Body& body) {
  if (a.dtype().num() == py::dtype::num_of<double>()) return body(double{});
  if (a.dtype().num() == py::dtype::num_of<Complex>()) return body(Complex{});
  throw py::type_error("the core cannot take arrays of " + std::string(py::str(a.dtype())));
}

template <class Body>
py::object with_type(const py::array& a, const Body& body) {
  if (a.dtype().num() == py::dtype::num_of<float>()) return body(float{});
  if (a.dtype().num() == py::dtype::num_of<std::complex<float>>()) return body(std::complex<float>{});
  return with_double_type(a, body);
}

/// An array that the core reads, kept alive. It is copied only if it does not hold T, or steps by part of an entry.
template <class T>
class Input {
 public:
  explicit Input(py::handle given)
      : array_(py::array_t<T>::check_(given) ? py::reinterpret_borrow<py::array>(given)
                                             : py::array_t<T>(py::reinterpret_borrow<py::object>(given))) {
    bool is_regular = reinterpret_cast<std::uintptr_t>(array_.data()) % alignof(T) == 0;
    for (Index axis = 0; axis < array_.ndim(); ++axis)
      is_regular = is_regular && array_.strides(axis) % entry_bytes == 0;
    if (!is_regular) array_ = array_.attr("copy")();
    const Index last = array_.ndim() - 1;
    const auto* data = static_cast<const T*>(array_.data());
    matrix_ = last < 1 ? Operand<T>{data, array_.size(), 1, last < 0 ? 1 : step(0), 0}
                       : Operand<T>{data, array_.shape(last - 1), array_.shape(last), step(last - 1), step(last)};
    if (matrix_.rows == 1 && matrix_.col_step != 1) matrix_.row_step = 1;
  }

  Index step(Index axis) const { return array_.strides(axis) / entry_bytes; }
  /// The last two axes, or a vector as a column.
  const Operand<T>& operator*() const { return matrix_; }
  const Operand<T>* operator->() const { return &matrix_; }

  std::vector<T> to_vector() const {
    std::vector<T> values(matrix_.rows);
    for (Index i = 0; i < matrix_.rows; ++i) values[i] = matrix_(i, 0);
    return values;
  }

 private:
  static constexpr Index entry_bytes = sizeof(T);
  py::array array_;
  Operand<T> matrix_;
};

/// A new array in Fortran order for the core to fill.
template <class T>
struct Output {
  py::array_t<T, py::array::f_style> array;
  View<T> view;

  Output(Index rows, Index cols) : array(checked(rows, cols)), view(array.mutable_data(), rows, cols, rows) {}

  /// The same entries in C order, as the transpose.
  py::array transposed() const { return array.attr("T"); }

 private:
  static std::vector<Index> checked(Index rows, Index cols) {
    require_memory(volume(rows, cols, sizeof(T)), "the result");
    return {rows, cols};
  }
};

template <class T>
py::array to_array(const std::vector<T>& values) {
  return py::array_t<T>(static_cast<Index>(values.size()), values.data());
}

/// Hands a matrix over to NumPy, with its padding and without a copy.
template <class T>
py::array to_array(Matrix<T> matrix) {
  if (matrix.empty()) return Output<T>(matrix.rows(), matrix.cols()).array;
  const View<T> view = matrix;
  const py::capsule owner(new Matrix<T>(std::move(matrix)), [](void* owned) { delete static_cast<Matrix<T>*>(owned); });
  constexpr Index bytes = sizeof(T);
  return py::array_t<T>({view.rows(), view.cols()}, {bytes, bytes * view.stride()}, view.data(), owner);
}

template <class T>
using Contiguous = py::array_t<T, py::array::c_style | py::array::forcecast>;

/// A `CompressedRows`, kept alive.
template <class T>
class SparseInput {
 public:
  explicit SparseInput(py::handle given)
      : starts_(given.attr("starts")), columns_(given.attr("columns")), values_(given.attr("values")) {
    const auto [rows, cols] = given.attr("shape").cast<std::pair<Index, Index>>();
    matrix_ = {rows, cols, starts_.data(), columns_.data(), values_.data()};
  }

  const SparseRows<T>& operator*() const { return matrix_; }

 private:
  Contiguous<std::int64_t> starts_;
  Contiguous<std::int64_t> columns_;
  Contiguous<T> values_;
  SparseRows<T> matrix_{};
};

}  // namespace gramian::python
