#include "gramian/svd/svd.hpp"

#include "bindings/stacks.hpp"
#include "gramian/svd/least_squares.hpp"

namespace gramian::python {
namespace {

SvdMethod method_named(std::string_view name) {
  if (name == "auto") return SvdMethod::automatic;
  if (name == "golub-reinsch") return SvdMethod::golub_reinsch;
  if (name == "divide-conquer") return SvdMethod::divide_conquer;
  if (name == "jacobi") return SvdMethod::jacobi;
  throw py::value_error("there is no SVD method " + std::string(name));
}

/// Arrays in C order are the core's column-major transposes, so it is given A^T, and its U is our Vh.
template <class T>
py::object decompose(const Stack<T>& a, bool vectors, bool full, SvdMethod method) {
  const Index m = a.rows();
  const Index n = a.cols();
  const Index k = std::min(m, n);
  const Index u_cols = !vectors ? 0 : full ? m : k;
  const Index vh_rows = !vectors ? 0 : full ? n : k;
  require_memory(volume(a.count, sizeof(T)) * (volume(m, u_cols) + volume(vh_rows, n) + volume(k)),
                 "the result of this SVD");
  const Stacked<T> u(a, {m, u_cols});
  const Stacked<Real<T>> s(a, {k});
  const Stacked<T> vh(a, {vh_rows, n});
  const SvdStack<T> stack{a.count, a.step(), a[0].transposed(), vh.transposed(0), s.entries(0), u.transposed(0)};
  try {
    without_gil([&] { svd_of_stack(stack, method); });
  } catch (const Error& error) {  // Name the entry as the caller counts it.
    if (error.failure() == Failure::non_finite)
      py::module_::import("gramian._common").attr("require_finite")(a.array, "a");
    throw;
  }
  return vectors ? py::object(py::make_tuple(u.array, s.array, vh.array)) : py::object(s.array);
}

template <class T>
py::object fit(const Input<T>& a, const Input<T>& b, double cutoff) {
  const Output<T> x(a->cols, b->cols);
  LeastSquaresFit found = without_gil([&] { return least_squares<T>(*a, *b, cutoff, x.view); });
  if (found.rank < a->cols || a->rows <= a->cols) found.misfits.clear();
  for (double& misfit : found.misfits) misfit *= misfit;
  return py::make_tuple(x.array, to_array(found.misfits), found.rank, to_array(found.s));
}

}  // namespace

void bind_svd(py::module_& module) {
  module.def("svd", [](const py::array& a, bool full, std::string_view method) {
    return with_type(a,
                     [&](auto zero) { return decompose(Stack<decltype(zero)>(a), true, full, method_named(method)); });
  });
  module.def("least_squares", [](const py::array& a, const py::array& b, double cutoff) {
    return with_double_type(a,
                            [&](auto zero) { return fit(Input<decltype(zero)>(a), Input<decltype(zero)>(b), cutoff); });
  });
  module.def("svdvals", [](const py::array& a, std::string_view method) {
    return with_type(
        a, [&](auto zero) { return decompose(Stack<decltype(zero)>(a), false, false, method_named(method)); });
  });
}

}  // namespace gramian::python
