// The parts of the extension module. python/gramian/_core/_baseline.pyi describes what they define.
#pragma once

#include <pybind11/pybind11.h>

namespace gramian::python {

void bind_runtime(pybind11::module_& module);
void bind_dense(pybind11::module_& module);
void bind_svd(pybind11::module_& module);
void bind_schur(pybind11::module_& module);
void bind_eigenvalues(pybind11::module_& module);
void bind_equations(pybind11::module_& module);
void bind_adaptive(pybind11::module_& module);
void bind_algebra(pybind11::module_& module);
void bind_systems(pybind11::module_& module);
void bind_reduction(pybind11::module_& module);
void bind_large(pybind11::module_& module);
void bind_text(pybind11::module_& module);

}  // namespace gramian::python
