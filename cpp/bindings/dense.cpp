#include "bindings/arrays.hpp"
#include "gramian/dense/balance.hpp"
#include "gramian/dense/product.hpp"
#include "gramian/dense/qr.hpp"
#include "gramian/runtime/float_mode.hpp"

namespace gramian::python {
namespace {

template <class T>
py::object multiply_factors(const Input<T>& a, const Input<T>& b, bool adjoint_a) {
  const Operand<T> left = adjoint_a ? a->adjoint() : *a;
  const Output<T> c(left.rows, b->cols);
  without_gil([&] {
    const FlushSubnormals flush(may_flush<T>({left, *b}));
    multiply_skipping_zeros(c.view, left, *b);
  });
  return c.array;
}

template <class T>
py::object triangle_of(const Input<T>& a) {
  const Output<T> r(a->cols, a->cols);
  without_gil([&] { triangular_factor<T>(*a, r.view); });
  return r.array;
}

template <class T>
py::object scale_of(const Input<T>& a) {
  return to_array(without_gil([&] { return balancing_scale<T>(copy_of<T>(*a)); }));
}

}  // namespace

void bind_dense(py::module_& module) {
  module.def("product", [](const py::array& a, const py::array& b, bool adjoint_a) {
    return with_type(
        a, [&](auto zero) { return multiply_factors(Input<decltype(zero)>(a), Input<decltype(zero)>(b), adjoint_a); });
  });
  module.def("triangular_factor", [](const py::array& a) {
    return with_type(a, [&](auto zero) { return triangle_of(Input<decltype(zero)>(a)); });
  });
  module.def("balancing_scale", [](const py::array& a) {
    return with_type(a, [&](auto zero) { return scale_of(Input<decltype(zero)>(a)); });
  });
}

}  // namespace gramian::python
