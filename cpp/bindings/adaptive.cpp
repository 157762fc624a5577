#include <optional>

#include "bindings/operators.hpp"
#include "gramian/adaptive/stream.hpp"
#include "gramian/hankel/hankel.hpp"

namespace gramian::python {
namespace {

/// Holds one of the two kinds.
struct AnyHankel {
  std::tuple<std::optional<Hankel<double>>, std::optional<Hankel<Complex>>> kinds;

  AnyHankel(const py::array& samples, Index rows) {
    with_double_type(samples, [&](auto zero) {
      using T = decltype(zero);
      const Input<T> record(samples.attr("reshape")(samples.shape(0), -1));
      const Index outputs = samples.shape(1);
      without_gil([&] { std::get<std::optional<Hankel<T>>>(kinds).emplace(record->transposed(), outputs, rows); });
      return py::none();
    });
  }

  template <class T>
  LinearOperator<T> as_operator() const {
    const auto& hankel = std::get<std::optional<Hankel<T>>>(kinds);
    if (!hankel) throw py::type_error("a Hankel matrix and its operands must both be real or both be complex");
    return hankel->as_operator();
  }
};

template <class T>
py::object hankel_product(const LinearOperator<T>& h, const Input<T>& x, bool adjoint) {
  const Output<T> y(adjoint ? h.cols : h.rows, x->cols);
  without_gil([&] {
    h.apply(x->row_step == 1 ? ConstView<T>(x->data, x->rows, x->cols, x->col_step) : ConstView<T>(copy_of<T>(*x)),
            y.view, adjoint);
  });
  return y.array;
}

template <class T>
py::object averaged(const Input<T>& left, const Input<T>& right, Index outputs, Index inputs) {
  const Output<T> samples(outputs * inputs, left->rows / outputs + right->rows / inputs - 1);
  without_gil([&] { average_antidiagonals<T>(*left, *right, outputs, samples.view); });
  return samples.transposed().attr("reshape")(-1, outputs, inputs);
}

template <class T>
LinearOperator<T> callback_operator(const py::tuple& callbacks) {
  const auto [rows, cols] = callbacks[0].cast<std::pair<Index, Index>>();
  return {rows, cols, [callbacks](ConstView<T> x, View<T> y, bool adjoint) {
            const HoldGil hold;
            const Output<T> argument(x.rows(), x.cols());
            copy(x, argument.view);
            const Input<T> result(callbacks[adjoint ? 2 : 1](argument.array));
            if (result->rows != y.rows() || result->cols != y.cols()) {
              throw Error(Failure::shape, "a product of the operator does not have the shape that the operator states");
            }
            copy(*result, y);
          }};
}

template <class T>
LinearOperator<T> any_operator(py::handle a) {
  if (py::isinstance<AnyHankel>(a)) return a.cast<const AnyHankel&>().as_operator<T>();
  return PyTuple_CheckExact(a.ptr()) ? callback_operator<T>(py::reinterpret_borrow<py::tuple>(a))
                                     : matrix_operator<T>(a);
}

template <class T>
py::object triplets_of(const LinearOperator<T>& a, const TripletRequest& request, py::handle start) {
  std::optional<Input<T>> guesses;
  if (!start.is_none()) guesses.emplace(start);
  Triplets<T> found = without_gil([&] { return leading_triplets<T>(a, request, guesses ? **guesses : Operand<T>()); });
  return py::make_tuple(to_array(std::move(found.u)), to_array(found.s), to_array(std::move(found.v)),
                        to_array(found.residuals), found.products, found.converged);
}

template <class T>
py::object appended(const py::tuple& state, const Input<T>& columns, const StreamRule& rule) {
  Stream<T> stream{copy_of<T>(*Input<T>(state[0])), Input<double>(state[1]).to_vector(),
                   copy_of<T>(*Input<T>(state[2]))};
  without_gil([&] { stream.append(*columns, rule); });
  return py::make_tuple(to_array(std::move(stream.u)), to_array(stream.s), to_array(std::move(stream.reserve)),
                        stream.rank);
}

}  // namespace

void bind_adaptive(py::module_& module) {
  py::class_<AnyHankel>(module, "HankelOperator", py::module_local())
      .def(py::init<const py::array&, Index>())
      .def("multiply", [](const AnyHankel& h, const py::array& x, bool adjoint) {
        return with_double_type(x, [&](auto zero) {
          using T = decltype(zero);
          return hankel_product(h.as_operator<T>(), Input<T>(x), adjoint);
        });
      });
  module.def("average_antidiagonals", [](const py::array& left, const py::array& right, Index outputs, Index inputs) {
    return with_double_type(left, [&](auto zero) {
      using T = decltype(zero);
      return averaged(Input<T>(left), Input<T>(right), outputs, inputs);
    });
  });
  module.def("leading_triplets",
             [](py::handle a, bool complex, std::string_view method, Index count, double noise, py::handle start,
                double tolerance, Index max_products, Index reorthogonalize_every) {
               const TripletMethod chosen = method == "recursive" ? TripletMethod::recursive : TripletMethod::lanczos;
               const TripletRequest request{count, noise, tolerance, max_products, chosen, reorthogonalize_every};
               return complex ? triplets_of(any_operator<Complex>(a), request, start)
                              : triplets_of(any_operator<double>(a), request, start);
             });
  module.def("append_columns", [](const py::tuple& state, const py::array& columns, Index count, double noise,
                                  double tolerance, double forgetting) {
    return with_double_type(columns, [&](auto zero) {
      return appended(state, Input<decltype(zero)>(columns), {count, noise, tolerance, forgetting});
    });
  });
}

}  // namespace gramian::python
