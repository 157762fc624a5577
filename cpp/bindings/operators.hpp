// The kinds of matrix that Python passes where the core wants only products.
#pragma once

#include "bindings/arrays.hpp"
#include "gramian/adaptive/triplets.hpp"

namespace gramian::python {

/// A dense array or a `CompressedRows`. The operator keeps it alive, and must be destroyed with the GIL held.
template <class T>
LinearOperator<T> matrix_operator(py::handle a) {
  if (py::isinstance<py::array>(a)) {
    const Input<T> dense(a);
    return {dense->rows, dense->cols, [dense, product = dense_operator<T>(*dense)](auto x, auto y, bool adjoint) {
              product.apply(x, y, adjoint);
            }};
  }
  const SparseInput<T> sparse(a);
  return {(*sparse).rows, (*sparse).cols, [sparse](auto x, auto y, bool adjoint) { (*sparse).apply(x, y, adjoint); }};
}

}  // namespace gramian::python
