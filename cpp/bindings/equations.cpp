#include <optional>

#include "bindings/schur.hpp"
#include "gramian/equations/adi.hpp"
#include "gramian/equations/dense.hpp"

namespace gramian::python {
namespace {

template <class T>
py::object lyapunov(const SchurInput<T>& a, const Input<T>& q, Time time) {
  const Output<T> x(q->rows, q->cols);
  const double growth = without_gil([&] { return solve_lyapunov<T>(*a, *q, x.view, time); });
  return py::make_tuple(x.array, growth);
}

template <class T>
py::object sylvester(const SchurInput<T>& a, const SchurInput<T>& b, const Input<T>& q, Time time) {
  const Output<T> x(q->rows, q->cols);
  const double growth = without_gil([&] { return solve_sylvester<T>(*a, *b, *q, x.view, time); });
  return py::make_tuple(x.array, growth);
}

template <class T>
py::object factor(const SchurInput<T>& a, const Input<T>& b, Time time) {
  const Output<T> l(b->rows, b->rows);
  without_gil([&] { lyapunov_factor<T>(*a, *b, l.view, time); });
  return l.array;
}

/// Frees each slab once it is copied, so that the factor is not held twice.
template <class T>
py::array joined(LowRankFactor<T>& factor, Index rows) {
  const Output<T> z(rows, static_cast<Index>(factor.columns.size()));
  without_gil([&] {
    View<T> rest = z.view;
    for (Matrix<T>& slab : factor.slabs) {
      poll_interrupt();
      const Index count = std::min(slab.cols(), rest.cols());
      copy(std::exchange(slab, {}).left(count), rest.left(count));
      rest = rest.from(0, count);
    }
  });
  return z.array;
}

template <class T>
py::object low_rank(const SparseInput<T>& a, py::handle e, const Input<T>& b, const Input<T>& c, double tolerance,
                    Index max_columns) {
  std::optional<SparseInput<T>> mass;
  if (!e.is_none()) mass.emplace(e);
  auto z =
      without_gil([&] { return low_rank_gramians<T>(*a, mass ? &**mass : nullptr, *b, *c, tolerance, max_columns); });
  return py::make_tuple(joined(z[0], b->rows), joined(z[1], b->rows), z[0].residual, z[1].residual);
}

}  // namespace

void bind_equations(py::module_& module) {
  module.def("lyapunov", [](const py::tuple& a, const py::array& q, bool discrete) {
    return with_type(q, [&](auto zero) {
      using T = decltype(zero);
      return lyapunov(SchurInput<T>(a), Input<T>(q), time_of(discrete));
    });
  });
  module.def("sylvester", [](const py::tuple& a, const py::tuple& b, const py::array& q, bool discrete) {
    return with_type(q, [&](auto zero) {
      using T = decltype(zero);
      return sylvester(SchurInput<T>(a), SchurInput<T>(b), Input<T>(q), time_of(discrete));
    });
  });
  module.def("lyapunov_factor", [](const py::tuple& a, const py::array& b, bool discrete) {
    return with_type(b, [&](auto zero) {
      using T = decltype(zero);
      return factor(SchurInput<T>(a), Input<T>(b), time_of(discrete));
    });
  });
  module.def("low_rank_factors", [](py::handle a, py::handle e, const py::array& b, const py::array& c,
                                    double tolerance, Index max_columns) {
    return with_double_type(b, [&](auto zero) {
      using T = decltype(zero);
      return low_rank(SparseInput<T>(a), e, Input<T>(b), Input<T>(c), tolerance, max_columns);
    });
  });
}

}  // namespace gramian::python
