// The module that is asked which level to load. The plain C API keeps it tiny and quick to import.
#include "gramian/runtime/cpu.hpp"

#include <Python.h>

namespace {

PyObject* levels(PyObject* /*module*/, PyObject* /*arguments*/) {
  const char* format = gramian::can_run_avx512() ? "[sss]" : gramian::can_run_avx2() ? "[ss]" : "[s]";
  return Py_BuildValue(format, "baseline", "avx2", "avx512");
}

PyMethodDef methods[] = {{"levels", levels, METH_NOARGS, nullptr}, {}};
PyModuleDef definition = {PyModuleDef_HEAD_INIT, "_cpu", nullptr, 0, methods, nullptr, nullptr, nullptr, nullptr};

}  // namespace

PyMODINIT_FUNC PyInit__cpu() { return PyModuleDef_Init(&definition); }  // NOLINT(bugprone-reserved-identifier)
