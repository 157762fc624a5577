// Gives the one module the name of a CPU level, which is what Python looks for.
#include <Python.h>

PyMODINIT_FUNC PyInit_gramian_core();

PyMODINIT_FUNC GRAMIAN_ENTRY() { return PyInit_gramian_core(); }
