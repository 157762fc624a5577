#include "bindings/module.hpp"

PYBIND11_MODULE(gramian_core, module) {
  using namespace gramian::python;
  for (const auto bind : {bind_runtime, bind_dense, bind_svd, bind_schur, bind_eigenvalues, bind_equations,
                          bind_adaptive, bind_algebra, bind_systems, bind_reduction, bind_large, bind_text}) {
    bind(module);
  }
}
