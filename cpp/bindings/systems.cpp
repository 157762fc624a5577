#include "bindings/operators.hpp"
#include "gramian/sparse/pencil.hpp"
#include "gramian/systems/frequency.hpp"
#include "gramian/systems/simulate.hpp"

namespace gramian::python {
namespace {

template <class T, class StateMatrix>
py::object values_at(const StateMatrix& a, const Input<T>& b, const Input<T>& c, const std::vector<Complex>& points) {
  const Output<Complex> values(c->rows * b->cols, static_cast<Index>(points.size()));
  without_gil([&] { transfer_values<T>(*a, *b, *c, points.data(), values.view); });
  return values.transposed().attr("reshape")(points.size(), c->rows, b->cols);
}

template <class T>
py::object solve_shifted(const SparseInput<T>& a, T shift, const Input<T>& b) {
  return to_array(without_gil([&] {
    const Pencil<T> pencil(*a, nullptr);
    const ShiftedLu<T> lu = pencil.factor(shift);
    if (lu.is_singular())
      throw Error(Failure::singular, "A has the eigenvalue " + to_text(-shift) + ", so the shifted matrix is singular");
    Matrix<T> x = lu.solve(*b);
    if (std::isnan(largest_entry<T>(x))) throw Error(Failure::overflow, "the solution of the shifted system overflows");
    return x;
  }));
}

template <class T>
py::object response(const LinearOperator<T>& a, const Input<T>& b, const Input<T>& c, const Input<T>& u,
                    const Input<T>& start) {
  const Output<T> y(c->rows, u->rows);
  std::vector<T> x = start.to_vector();
  without_gil([&] { simulate<T>(a, *b, *c, u->transposed(), as_column(x.data(), a.rows), y.view); });
  return py::make_tuple(y.transposed(), to_array(x));
}

}  // namespace

void bind_systems(py::module_& module) {
  module.def("transfer_values", [](py::handle a, const py::array& b, const py::array& c, const py::array& points) {
    return with_double_type(b, [&](auto zero) {
      using T = decltype(zero);
      const auto evaluate = [&](const auto& matrix) {
        return values_at(matrix, Input<T>(b), Input<T>(c), Input<Complex>(points).to_vector());
      };
      return py::isinstance<py::array>(a) ? evaluate(Input<T>(a)) : evaluate(SparseInput<T>(a));
    });
  });
  module.def("shifted_solve", [](py::handle a, Complex shift, const py::array& b) {
    return with_double_type(b, [&](auto zero) {
      using T = decltype(zero);
      return solve_shifted(SparseInput<T>(a), narrowed<T>(shift), Input<T>(b));
    });
  });
  module.def("simulate",
             [](py::handle a, const py::array& b, const py::array& c, const py::array& u, const py::array& start) {
               return with_double_type(b, [&](auto zero) {
                 using T = decltype(zero);
                 return response(matrix_operator<T>(a), Input<T>(b), Input<T>(c), Input<T>(u), Input<T>(start));
               });
             });
}

}  // namespace gramian::python
