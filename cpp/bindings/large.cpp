#include "bindings/models.hpp"
#include "gramian/large/mass.hpp"
#include "gramian/large/spectrum.hpp"
#include "gramian/large/stepping.hpp"
#include "gramian/large/surrogate.hpp"
#include "gramian/systems/descriptor.hpp"
#include "gramian/systems/frequency.hpp"

namespace gramian::python {
namespace {

/// The transfer function of a sparse model, which is ordered once for many calls.
struct SparseTransfer {
  std::function<Dense<Complex>(const Points&, double)> at;
  bool is_banded = false;

  explicit SparseTransfer(const py::tuple& model) {
    with_model(model, [&](const auto& g) {
      const auto transfer = without_gil([&] { return std::make_shared<TransferFunction<ScalarOf<decltype(g)>>>(g); });
      at = [transfer](const Points& points, double share) { return transfer->within(points, share); };
      is_banded = transfer->is_banded();
      return py::none();
    });
  }
};

void bind_descriptors(py::module_& module) {
  module.def("explicit_form", [](const py::tuple& model, const py::array& e) {
    return with_model(model, [&](const auto& g) {
      const auto mass = to_dense<ScalarOf<decltype(g)>>(e);
      const auto form = without_gil([&] { return explicit_form(g, mass); });
      return py::make_tuple(to_tuple(form.model), to_array(form.states), to_array(form.direct),
                            to_array(form.coordinates));
    });
  });
  define_on_model<>(
      module, "differential_part",
      [](const auto& g) { return MassSolver<ScalarOf<decltype(g)>>(g).differential_part(); }, as_tuple);
  define_on_model<>(
      module, "fastest_rate", [](const auto& g) { return fastest_rate(g); },
      [](double rate) { return py::cast(rate); });
}

void bind_spectrum(py::module_& module) {
  define_on_model<Index, Index, Index>(
      module, "sparse_poles",
      [](const auto& g, Index count, Index shifts, Index poles) { return sparse_poles(g, count, {shifts, poles}); },
      [](const Survey& survey) {
        Points values;
        std::vector<std::uint8_t> verdicts;
        for (const auto [value, verdict] : survey.poles) {
          values.push_back(value);
          verdicts.push_back(static_cast<std::uint8_t>(verdict));
        }
        return py::make_tuple(to_array(values), to_array(verdicts), survey.is_complete);
      });
  define_on_model<Points, std::vector<int>>(
      module, "deflate_poles",
      [](const auto& g, const Points& values, const std::vector<int>& verdicts) {
        std::vector<Pole> poles;
        for (const Complex value : values) poles.push_back({value, static_cast<Stability>(verdicts.at(poles.size()))});
        return deflate_poles(g, poles);
      },
      [](const auto& found) {
        return py::make_tuple(to_tuple(found.part), to_array(found.b), to_array(found.c), to_array(found.right),
                              to_array(found.left), found.slowest);
      });
}

void bind_stepping(py::module_& module) {
  module.def("stepped_response", [](const py::tuple& model, const py::array& t, bool step, Index most_steps) {
    const Vector times = to_dense<double>(t);
    return with_model(model, [&](const auto& g) {
      return to_array(without_gil([&] { return stepped_response(g, times, step, most_steps); }));
    });
  });
  module.def("stepped_simulation", [](const py::tuple& model, double dt, const py::array& u, const py::array& slopes,
                                      const py::array& start, Index most_steps) {
    return with_model(model, [&](const auto& g) {
      using T = ScalarOf<decltype(g)>;
      const Dense<T> given[] = {to_dense<T>(u), to_dense<T>(slopes), to_dense<T>(start)};
      const auto found =
          without_gil([&] { return stepped_simulation(g, dt, given[0], given[1], given[2], most_steps); });
      return py::make_tuple(to_array(found.outputs), to_array(found.final_state));
    });
  });
}

void bind_sampling(py::module_& module) {
  py::class_<SparseTransfer>(module, "SparseTransfer", py::module_local())
      .def(py::init<const py::tuple&>())
      .def_readonly("is_banded", &SparseTransfer::is_banded)
      .def("at", [](const SparseTransfer& transfer, const py::array& given, double share) {
        const Points points = Input<Complex>(given).to_vector();
        return to_array(without_gil([&] { return transfer.at(points, share); }));
      });
  py::class_<Surrogate>(module, "Surrogate", py::module_local())
      .def(py::init<double, double>())
      .def_property_readonly("samples", &Surrogate::samples)
      .def_property_readonly("peak", &Surrogate::peak)
      .def_property_readonly("error", &Surrogate::error)
      .def("wanted", [](Surrogate& fit, double tol,
                        double noise) { return to_array(without_gil([&] { return fit.wanted(tol, noise); })); })
      .def("add",
           [](Surrogate& fit, const py::array& given, Index outputs) {
             const Dense<Complex> values = to_dense<Complex>(given);
             without_gil([&] { fit.add(values, outputs); });
           })
      .def("result", [](const Surrogate& fit) {
        const auto [model, error] = without_gil([&] { return fit.result(); });
        return py::make_tuple(to_tuple(model), error);
      });
}

}  // namespace

void bind_large(py::module_& module) {
  bind_descriptors(module);
  bind_spectrum(module);
  bind_stepping(module);
  bind_sampling(module);
}

}  // namespace gramian::python
