#include "bindings/stacks.hpp"
#include "gramian/hermitian/eigh.hpp"
#include "gramian/schur/eigenvectors.hpp"

namespace gramian::python {
namespace {

template <class T>
py::object hermitian_eigenpairs(const Stack<T>& a, bool vectors) {
  const Index n = a.rows();
  const Stacked<Real<T>> values(a, {n});
  const Stacked<T> v(a, {n, vectors ? n : 0});
  a.for_each([&](Index i) {
    const Matrix<T> found = eigh<T>(a[i], values.entries(i), vectors);
    if (vectors) copy(found.transposed(), v.transposed(i));
  });
  return py::make_tuple(values.array, v.array);
}

/// The transpose of the conjugate is the same Hermitian matrix, and its V^H is our U.
template <class T>
py::object hermitian_factors(const Stack<T>& a, bool vectors) {
  const Index n = a.rows();
  const Stacked<T> u(a, {n, vectors ? n : 0});
  const Stacked<Real<T>> s(a, {n});
  const Stacked<T> vh(a, {vectors ? n : 0, n});
  a.for_each(
      [&](Index i) { hermitian_svd<T>(a[i].adjoint().transposed(), vh.transposed(i), s.entries(i), u.transposed(i)); });
  return py::make_tuple(u.array, s.array, vh.array);
}

template <class T>
py::object general_eigenpairs(const Stack<T>& a, bool vectors) {
  const Index n = a.rows();
  const Stacked<Complex> values(a, {n});
  const Stacked<Complex> v(a, {n, vectors ? n : 0});
  a.for_each([&](Index i) {
    if (!vectors) return static_cast<void>(std::copy_n(eigenvalues<T>(a[i]).data(), n, values.entries(i)));
    const Eigenpairs<T> pairs = eigenpairs<T>(a[i]);
    std::copy_n(pairs.values.data(), n, values.entries(i));
    const Matrix<Complex> unpacked(n, n);
    unpack_eigenvectors<T>(pairs.vectors, values.entries(i), unpacked);
    copy(unpacked.transposed(), v.transposed(i));
  });
  return py::make_tuple(values.array, v.array);
}

}  // namespace

void bind_eigenvalues(py::module_& module) {
  module.def("eigh", [](const py::array& a, bool vectors) {
    return with_double_type(a, [&](auto zero) { return hermitian_eigenpairs(Stack<decltype(zero)>(a), vectors); });
  });
  module.def("hermitian_svd", [](const py::array& a, bool vectors) {
    return with_double_type(a, [&](auto zero) { return hermitian_factors(Stack<decltype(zero)>(a), vectors); });
  });
  module.def("eig", [](const py::array& a, bool vectors) {
    return with_double_type(a, [&](auto zero) { return general_eigenpairs(Stack<decltype(zero)>(a), vectors); });
  });
}

}  // namespace gramian::python
