#include "bindings/arrays.hpp"
#include "gramian/sparse/eigen.hpp"

// threadpoolctl finds the pool by these.
extern "C" {
__attribute__((visibility("default"))) int gramian_num_threads() { return gramian::num_threads(); }
__attribute__((visibility("default"))) void gramian_set_num_threads(int count) { gramian::set_num_threads(count); }
}

namespace gramian::python {
namespace {

py::object exception_class(Failure failure) {
  const py::module_ errors = py::module_::import("gramian.errors");
  switch (failure) {
    case Failure::shape: return errors.attr("ShapeError");
    case Failure::non_finite: return errors.attr("NonFiniteError");
    case Failure::singular: return errors.attr("SingularError");
    case Failure::unstable: return errors.attr("UnstableError");
    case Failure::overflow: return errors.attr("ResultOverflowError");
    case Failure::no_convergence: return errors.attr("ConvergenceError");
    case Failure::not_applicable: return errors.attr("NotApplicableError");
    case Failure::no_memory: break;
  }
  return py::reinterpret_borrow<py::object>(PyExc_MemoryError);
}

void translate(std::exception_ptr thrown) {
  try {
    std::rethrow_exception(std::move(thrown));
  } catch (const Interrupted&) {  // NOLINT(bugprone-empty-catch): the signal handler's exception is already set
  } catch (const Error& error) {
    if (PyErr_Occurred() == nullptr) py::set_error(exception_class(error.failure()), error.what());
  }
}

}  // namespace

void bind_runtime(py::module_& module) {
  py::register_local_exception_translator(translate);
#ifdef __clang__
  module.attr("compiler") = __VERSION__;
#else
  module.attr("compiler") = "GCC " __VERSION__;
#endif
  module.attr("eigen_version") = eigen_version();
  module.def("num_threads", num_threads);
  module.def("set_num_threads",
             [](Index count) { set_num_threads(static_cast<int>(std::min<Index>(count, INT_MAX))); });
  module.def("require_memory", require_memory);
}

}  // namespace gramian::python
