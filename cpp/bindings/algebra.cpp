#include "bindings/models.hpp"
#include "gramian/algebra/exponential.hpp"
#include "gramian/algebra/polynomials.hpp"
#include "gramian/algebra/riccati.hpp"

namespace gramian::python {
namespace {

using Factors = std::vector<std::vector<Complex>>;

py::array ratio_values(const Factors& numerators, const Factors& denominators, const py::array& given) {
  Points values = Input<Complex>(given).to_vector();
  const FactoredRatio ratio{numerators, denominators};
  without_gil([&] {
    for (Complex& value : values) value = ratio.at(value);
  });
  return to_array(values);
}

}  // namespace

void bind_algebra(py::module_& module) {
  module.def("exponential", [](const py::array& a, double time) {
    return with_double_type(a, [&](auto zero) {
      const auto matrix = to_dense<decltype(zero)>(a);
      return to_array(without_gil([&] { return exponential(matrix, time); }));
    });
  });
  module.def("riccati", [](const py::array& a, py::handle b, py::handle q, py::handle r, py::handle e, py::handle s,
                           bool discrete) {
    return with_double_type(a, [&](auto zero) {
      using T = decltype(zero);
      const RiccatiEquation<T> equation{to_dense<T>(a), to_dense<T>(b), to_dense<T>(q),   to_dense<T>(r),
                                        to_dense<T>(e), to_dense<T>(s), time_of(discrete)};
      return to_array(without_gil([&] { return solve_riccati(equation); }));
    });
  });
  module.def("expand_roots", [](const Points& roots) { return to_array(expand_roots(roots)); });
  module.def("ratio_values", ratio_values);
  module.def("divide_series", [](const py::array& num, const py::array& den, Index count) {
    return with_double_type(num, [&](auto zero) {
      using T = decltype(zero);
      return to_array(divide_series(Input<T>(num).to_vector(), Input<T>(den).to_vector(), count));
    });
  });
  module.def("routh_quotients", [](const py::array& num, const py::array& den, Index count) {
    return with_double_type(num, [&](auto zero) {
      using T = decltype(zero);
      return to_array(routh_quotients(Input<T>(num).to_vector(), Input<T>(den).to_vector(), count));
    });
  });
}

}  // namespace gramian::python
