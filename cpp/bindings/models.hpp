// NumPy arrays as Eigen's matrices, and the tuple (A, B, C, D, is_discrete) as a model.
#pragma once

#include <optional>

#include "bindings/arrays.hpp"
#include "gramian/systems/model.hpp"

namespace gramian::python {

template <class T>
Dense<T> to_dense(py::handle a) {
  return a.is_none() ? Dense<T>() : dense(*Input<T>(a));
}

/// A copy in C order.
template <class T>
py::array to_array(const Dense<T>& a) {
  const Output<T> transposed(a.cols(), a.rows());
  copy(operand(a).transposed(), transposed.view);
  return transposed.transposed();
}

inline py::array to_array(const Vector& values) { return py::array_t<double>(values.size(), values.data()); }

template <class T>
py::tuple to_tuple(const Model<T>& g) {
  for (const Dense<T>* part : {&g.a, &g.b, &g.c, &g.d}) require_in_range(*part, "the matrices of the result overflow");
  return py::make_tuple(to_array(g.a), to_array(g.b), to_array(g.c), to_array(g.d));
}

/// Calls `body(g)` with the model in its scalar type. A may be a `CompressedRows`, and then E may follow as one.
template <class Body>
py::object with_model(const py::tuple& parts, const Body& body) {
  return with_double_type(parts[1], [&](auto zero) -> py::object {
    using T = decltype(zero);
    std::optional<SparseInput<T>> sparse;
    if (!py::isinstance<py::array>(parts[0])) sparse.emplace(parts[0]);
    std::optional<SparseInput<T>> mass;
    if (parts.size() > 5) mass.emplace(parts[5]);
    return body(Model<T>{sparse ? Dense<T>() : to_dense<T>(parts[0]), to_dense<T>(parts[1]), to_dense<T>(parts[2]),
                         to_dense<T>(parts[3]), time_of(parts[4].cast<bool>()), sparse ? &**sparse : nullptr,
                         mass ? &**mass : nullptr});
  });
}

/// The scalar type of a model.
template <class G>
using ScalarOf = typename decltype(std::decay_t<G>::a)::Scalar;

/// Defines `name(model, arguments...)` as `convert(compute(g, arguments...))`, and computes without the GIL.
template <class... Arguments, class Compute, class Convert>
void define_on_model(py::module_& module, const char* name, Compute compute, Convert convert) {
  module.def(name, [=](const py::tuple& model, Arguments... arguments) {
    return with_model(model,
                      [&](const auto& g) { return convert(without_gil([&] { return compute(g, arguments...); })); });
  });
}

inline constexpr auto as_array = [](const auto& result) { return to_array(result); };
inline constexpr auto as_tuple = [](const auto& model) { return to_tuple(model); };

}  // namespace gramian::python
