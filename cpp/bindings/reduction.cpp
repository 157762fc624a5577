#include "bindings/models.hpp"
#include "gramian/reduction/balancing.hpp"
#include "gramian/reduction/hankel_norm.hpp"
#include "gramian/reduction/pade.hpp"

namespace gramian::python {
namespace {

template <class T>
py::tuple to_factors(GramianFactors<T> z) {
  return py::make_tuple(to_array(std::move(z.controllability)), to_array(std::move(z.observability)));
}

template <class T>
py::tuple to_balancing(const Balancing<T>& found) {
  return py::make_tuple(to_array(found.u), to_array(found.hsv), to_array(found.v));
}

template <class T>
py::object balanced_parts(const Model<T>& g, bool triangular) {
  auto [parts, factors, balancing] = without_gil([&] {
    Parts<T> split = separate_stable(g);
    if (triangular) split.first_modes = Modes<T>(split.first = split.first_modes.triangular(split.first));
    GramianFactors<T> z = gramian_factors(split.first, split.first_modes);
    Balancing<T> svd = balance<T>(z.controllability, z.observability);
    return std::tuple(std::move(split), std::move(z), std::move(svd));
  });
  const py::object split = parts.second.states() == 0 && !triangular
                               ? py::object(py::none())
                               : py::make_tuple(to_tuple(parts.first), to_tuple(parts.second), parts.coupling);
  return py::make_tuple(split, to_factors(std::move(factors)), to_balancing(balancing));
}

/// The tuple (Zc, Zo, U, hsv, V).
template <class T>
class BalancingInput {
 public:
  explicit BalancingInput(const py::tuple& parts)
      : zc_(parts[0]), zo_(parts[1]), svd_{to_dense<T>(parts[2]), to_dense<double>(parts[3]), to_dense<T>(parts[4])} {
    svd_.minimal_order = svd_.u.cols();
  }

  Projection<T> states(Index order, double exponent = 0.5) const {
    return leading_states(*zc_, *zo_, svd_, order, exponent);
  }

  Model<T> reduced(const Model<T>& g, Index order, std::string_view method) const {
    if (method == "singular-perturbation") return residualized(g, states(order));
    const Index kept = method == "hankel-norm" ? svd_.minimal_order : order;
    const Projection<T> onto = states(kept);
    return hankel_approximant<T>(g.projected(onto.left, onto.right), svd_.hsv.head(kept), order);
  }

 private:
  Input<T> zc_;
  Input<T> zo_;
  Balancing<T> svd_;
};

}  // namespace

void bind_reduction(py::module_& module) {
  define_on_model<>(
      module, "gramian_factors", [](const auto& g) { return gramian_factors(g, Modes<ScalarOf<decltype(g)>>(g)); },
      [](auto factors) { return to_factors(std::move(factors)); });
  module.def("balance", [](const py::array& zc, const py::array& zo, bool vectors) {
    return with_double_type(zc, [&](auto zero) {
      using T = decltype(zero);
      const Input<T> factors[2] = {Input<T>(zc), Input<T>(zo)};
      return to_balancing(without_gil([&] { return balance<T>(*factors[0], *factors[1], vectors); }));
    });
  });
  module.def("balance_stable_part", [](const py::tuple& model, bool triangular) {
    return with_model(model, [&](const auto& g) { return balanced_parts(g, triangular); });
  });
  module.def("balanced_states", [](const py::tuple& balancing, Index order, double exponent) {
    return with_double_type(balancing[0], [&](auto zero) {
      const BalancingInput<decltype(zero)> input(balancing);
      const auto onto = without_gil([&] { return input.states(order, exponent); });
      return py::make_tuple(to_array(onto.left), to_array(onto.right));
    });
  });
  module.def("reduce_balanced",
             [](const py::tuple& model, const py::tuple& balancing, Index order, std::string_view method) {
               return with_model(model, [&](const auto& g) {
                 const BalancingInput<ScalarOf<decltype(g)>> input(balancing);
                 return to_tuple(without_gil([&] { return input.reduced(g, order, method); }));
               });
             });
  define_on_model<Index>(
      module, "pade", [](const auto& g, Index order) { return pade_approximant(g, order); }, as_tuple);
}

}  // namespace gramian::python
