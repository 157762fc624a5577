// The tuple (A, T, Z, scale, slack) that stands for a Schur form in Python.
#pragma once

#include "bindings/arrays.hpp"
#include "gramian/schur/schur.hpp"

namespace gramian::python {

template <class T>
class SchurInput {
 public:
  explicit SchurInput(const py::tuple& factors)
      : a_(factors[0]),
        t_(factors[1]),
        z_(factors[2]),
        view_{columns_of(*t_, t_copy_), columns_of(*z_, z_copy_), Input<double>(factors[3]).to_vector(),
              Input<double>(factors[4]).to_vector(), *a_} {}

  const SchurView<T>& operator*() const { return view_; }

 private:
  static ConstView<T> columns_of(Operand<T> a, Matrix<T>& spare) {
    if (a.row_step == 1) return {a.data, a.rows, a.cols, a.col_step};
    return spare = copy_of<T>(a);
  }

  Input<T> a_;
  Input<T> t_;
  Input<T> z_;
  Matrix<T> t_copy_;
  Matrix<T> z_copy_;
  SchurView<T> view_;
};

}  // namespace gramian::python
