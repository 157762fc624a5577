#include "bindings/schur.hpp"

namespace gramian::python {
namespace {

template <class T>
py::object form_to_tuple(py::handle a, SchurForm<T> form) {
  return py::make_tuple(a, to_array(std::move(form.t)), to_array(std::move(form.z)), to_array(form.scale),
                        to_array(form.slack));
}

template <class T>
py::object form_of(const py::array& a, bool balance) {
  const Input<T> matrix(a);
  return form_to_tuple(a, without_gil([&] { return schur<T>(*matrix, balance); }));
}

template <class T>
py::object unitary_form_of(const py::array& a) {
  const Input<T> matrix(a);
  return form_to_tuple(a, without_gil([&] { return unitary_schur<T>(*matrix); }));
}

template <class T>
py::object adjoint_of(const py::tuple& a) {
  const SchurInput<T> form(a);
  return form_to_tuple(a[0].attr("conj")().attr("T"), without_gil([&] { return adjoint_schur(*form); }));
}

template <class T>
py::object eigenvalues_of(const Input<T>& t) {
  if (t->row_step != 1) return to_array(schur_eigenvalues<T>(copy_of<T>(*t)));
  return to_array(schur_eigenvalues<T>({t->data, t->rows, t->cols, t->col_step}));
}

template <class To, class From>
Output<To> writable_copy(const Input<From>& a) {
  Output<To> result(a->rows, a->cols);
  convert<From>(*a, result.view);
  return result;
}

template <class T>
py::object reordered(const Input<T>& t, const Input<T>& z, const Contiguous<bool>& marked) {
  const Output<T> new_t = writable_copy<T>(t);
  const Output<T> new_z = writable_copy<T>(z);
  const bool* marks = marked.data();
  const Index count = without_gil([&] { return reorder_schur(new_t.view, new_z.view, marks); });
  return py::make_tuple(new_t.array, new_z.array, count);
}

template <class T>
py::object made_complex(const Input<T>& t, const Input<T>& z) {
  const auto new_t = writable_copy<std::complex<Real<T>>>(t);
  const auto new_z = writable_copy<std::complex<Real<T>>>(z);
  without_gil([&] { split_complex_pairs(new_t.view, new_z.view); });
  return py::make_tuple(new_t.array, new_z.array);
}

}  // namespace

void bind_schur(py::module_& module) {
  module.def("schur", [](const py::array& a, bool balance) {
    return with_type(a, [&](auto zero) { return form_of<decltype(zero)>(a, balance); });
  });
  module.def("unitary_schur", [](const py::array& a) {
    return with_type(a, [&](auto zero) { return unitary_form_of<decltype(zero)>(a); });
  });
  module.def("adjoint_schur", [](const py::tuple& a) {
    return with_type(a[0], [&](auto zero) { return adjoint_of<decltype(zero)>(a); });
  });
  module.def("schur_eigenvalues", [](const py::array& t) {
    return with_type(t, [&](auto zero) { return eigenvalues_of(Input<decltype(zero)>(t)); });
  });
  module.def("reorder_schur", [](const py::array& t, const py::array& z, const Contiguous<bool>& marked) {
    return with_type(t,
                     [&](auto zero) { return reordered(Input<decltype(zero)>(t), Input<decltype(zero)>(z), marked); });
  });
  module.def("complex_schur", [](const py::array& t, const py::array& z) {
    return with_type(t, [&](auto zero) { return made_complex(Input<decltype(zero)>(t), Input<decltype(zero)>(z)); });
  });
}

}  // namespace gramian::python
