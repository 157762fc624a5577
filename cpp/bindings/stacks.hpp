// Stacks (..., m, n) of matrices, and results with the same leading axes.
#pragma once

#include <numeric>

#include "bindings/arrays.hpp"
#include "gramian/runtime/stack.hpp"

namespace gramian::python {

template <class T>
class Stack {
 public:
  explicit Stack(const py::array& a)
      : array(a),
        count(std::accumulate(a.shape(), a.shape() + a.ndim() - 2, Index{1}, std::multiplies<>())),
        members_(a.ndim() > 3 ? a.attr("reshape")(count, a.shape(a.ndim() - 2), a.shape(a.ndim() - 1)) : py::object(a)),
        step_(a.ndim() > 2 ? members_.step(0) : 0) {}

  Index rows() const { return members_->rows; }
  Index cols() const { return members_->cols; }
  Index step() const { return step_; }

  Operand<T> operator[](Index i) const {
    Operand<T> member = *members_;
    member.data += i * step_;
    return member;
  }

  /// Calls `factor(i)` for every member, without the GIL.
  template <class Factor>
  void for_each(const Factor& factor) const {
    without_gil([&] { for_each_member(count, rows(), cols(), factor); });
  }

  const py::array& array;
  const Index count;

 private:
  Input<T> members_;
  Index step_;
};

/// A new array in C order, with the leading axes of a stack and then `last`.
template <class T>
class Stacked {
 public:
  /// Straight from NumPy, since small calls notice the cost.
  template <class Given>
  Stacked(const Stack<Given>& like, std::initializer_list<Index> last)
      : array(py::reinterpret_steal<py::array>(py::handle())),
        rows_(last.size() == 2 ? *last.begin() : 1),
        cols_(*std::prev(last.end())) {
    require_memory(volume(like.count, rows_, cols_, sizeof(T)), "the result");
    Index shape[64];
    const Index* end =
        std::copy(last.begin(), last.end(), std::copy_n(like.array.shape(), like.array.ndim() - 2, shape));
    const auto& numpy = py::detail::npy_api::get();
    PyObject* made = numpy.PyArray_NewFromDescr_(numpy.PyArray_Type_, py::dtype::of<T>().release().ptr(),
                                                 static_cast<int>(end - shape), shape, nullptr, nullptr, 0, nullptr);
    if (made == nullptr) throw py::error_already_set();
    array = py::reinterpret_steal<py::array>(made);
    data_ = static_cast<T*>(array.mutable_data());
  }

  T* entries(Index i) const { return data_ + i * rows_ * cols_; }
  /// To the core, a matrix in C order is its transpose.
  View<T> transposed(Index i) const { return {entries(i), cols_, rows_, cols_}; }

  py::array array;

 private:
  Index rows_;
  Index cols_;
  T* data_;
};

}  // namespace gramian::python
