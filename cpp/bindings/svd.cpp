#include "gramian/svd/svd.hpp"

#include <numeric>

#include "bindings/arrays.hpp"

namespace gramian::python {
namespace {

SvdMethod method_named(std::string_view name) {
  if (name == "auto") return SvdMethod::automatic;
  if (name == "golub-reinsch") return SvdMethod::golub_reinsch;
  if (name == "divide-conquer") return SvdMethod::divide_conquer;
  if (name == "jacobi") return SvdMethod::jacobi;
  throw py::value_error("there is no SVD method " + std::string(name));
}

/// A new array with the stack axes of `a`, and then `last`. Straight from NumPy, since small calls notice the cost.
template <class T>
py::array stacked_like(const py::array& a, std::initializer_list<Index> last) {
  Index shape[64];
  const Index* end = std::copy(last.begin(), last.end(), std::copy_n(a.shape(), a.ndim() - 2, shape));
  const auto& numpy = py::detail::npy_api::get();
  PyObject* array = numpy.PyArray_NewFromDescr_(numpy.PyArray_Type_, py::dtype::of<T>().release().ptr(),
                                                static_cast<int>(end - shape), shape, nullptr, nullptr, 0, nullptr);
  if (array == nullptr) throw py::error_already_set();
  return py::reinterpret_steal<py::array>(array);
}

/// Arrays in C order are the core's column-major transposes, so it is given A^T, and its U is our Vh.
template <class T>
py::object decompose(const py::array& a, bool vectors, bool full, SvdMethod method) {
  const Index m = a.shape(a.ndim() - 2);
  const Index n = a.shape(a.ndim() - 1);
  const Index k = std::min(m, n);
  const Index u_cols = !vectors ? 0 : full ? m : k;
  const Index vh_rows = !vectors ? 0 : full ? n : k;
  const Index count = std::accumulate(a.shape(), a.shape() + a.ndim() - 2, Index{1}, std::multiplies<>());
  require_memory(volume(count, sizeof(T)) * (volume(m, u_cols) + volume(vh_rows, n) + volume(k)),
                 "the result of this SVD");

  const Input<T> members(a.ndim() > 3 ? a.attr("reshape")(count, m, n) : py::object(a));
  py::array u = stacked_like<T>(a, {m, u_cols});
  py::array s = stacked_like<Real<T>>(a, {k});
  py::array vh = stacked_like<T>(a, {vh_rows, n});
  const SvdStack<T> stack{count,
                          a.ndim() > 2 ? members.step(0) : 0,
                          members->transposed(),
                          {static_cast<T*>(vh.mutable_data()), n, vh_rows, n},
                          static_cast<Real<T>*>(s.mutable_data()),
                          {static_cast<T*>(u.mutable_data()), u_cols, m, u_cols}};
  try {
    without_gil([&] { svd_of_stack(stack, method); });
  } catch (const Error& error) {  // Name the entry as the caller counts it.
    if (error.failure() == Failure::non_finite) py::module_::import("gramian._validate").attr("require_finite")(a, "a");
    throw;
  }
  return vectors ? py::object(py::make_tuple(u, s, vh)) : s;
}

}  // namespace

void bind_svd(py::module_& module) {
  module.def("svd", [](const py::array& a, bool full, std::string_view method) {
    return with_type(a, [&](auto zero) { return decompose<decltype(zero)>(a, true, full, method_named(method)); });
  });
  module.def("svdvals", [](const py::array& a, std::string_view method) {
    return with_type(a, [&](auto zero) { return decompose<decltype(zero)>(a, false, false, method_named(method)); });
  });
}

}  // namespace gramian::python
