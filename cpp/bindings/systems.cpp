#include "bindings/models.hpp"
#include "bindings/operators.hpp"
#include "gramian/systems/frequency.hpp"
#include "gramian/systems/minimal.hpp"
#include "gramian/systems/modes.hpp"
#include "gramian/systems/peak_gain.hpp"
#include "gramian/systems/roots.hpp"
#include "gramian/systems/sampling.hpp"
#include "gramian/systems/simulate.hpp"
#include "gramian/systems/staircase.hpp"
#include "gramian/systems/steady_state.hpp"
#include "gramian/systems/zeros.hpp"

namespace gramian::python {
namespace {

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

template <class T>
py::object settled_poles(const Input<T>& a, Time time) {
  Points poles;
  std::vector<std::uint8_t> verdicts;
  std::vector<double> slack;
  without_gil([&] {
    SchurForm<T> form = schur<T>(*a, true);
    for (const Stability verdict : settle_eigenvalues(form, *a, time))
      verdicts.push_back(static_cast<std::uint8_t>(verdict));
    poles = schur_eigenvalues<T>(form.t);
    slack = std::move(form.slack);
  });
  return py::make_tuple(to_array(poles), to_array(verdicts), to_array(slack));
}

/// Marks each pole as the nearest of `known` is marked.
std::vector<bool> marks_by_nearness(const Points& poles, const Points& known, const std::vector<bool>& marks) {
  std::vector<bool> marked;
  for (const Complex pole : poles) {
    const auto is_nearer = [&](Complex x, Complex y) { return std::abs(x - pole) < std::abs(y - pole); };
    marked.push_back(marks[std::min_element(known.begin(), known.end(), is_nearer) - known.begin()]);
  }
  return marked;
}

void bind_structure(py::module_& module) {
  module.def("poles", [](const py::array& a, bool discrete) {
    return with_double_type(a, [&](auto zero) { return settled_poles(Input<decltype(zero)>(a), time_of(discrete)); });
  });
  const auto as_parts = [](const auto& parts) {
    return py::make_tuple(to_tuple(parts.first), to_tuple(parts.second), parts.coupling);
  };
  define_on_model<double>(
      module, "separate_stable", [](const auto& g, double margin) { return separate_stable(g, margin); }, as_parts);
  define_on_model<Points, std::vector<bool>>(
      module, "separate",
      [](const auto& g, const Points& known, const std::vector<bool>& marks) {
        Modes<ScalarOf<decltype(g)>> modes(g);
        const std::vector<bool> marked = marks_by_nearness(modes.poles(), known, marks);
        return separate(g, std::move(modes), marked);
      },
      as_parts);
  define_on_model<double>(
      module, "reachability", [](const auto& g, double tolerance) { return reachability(g, tolerance); },
      [](const auto& found) {
        return py::make_tuple(to_array(found.basis), py::tuple(py::cast(found.steps)), to_array(found.hidden_poles));
      });
  define_on_model<double, bool>(
      module, "minimal_realization",
      [](const auto& g, double tolerance, bool thorough) { return minimal_realization(g, tolerance, thorough); },
      [](const auto& smaller) { return smaller ? py::object(to_tuple(*smaller)) : py::none(); });
  define_on_model<>(module, "zeros", [](const auto& g) { return invariant_zeros(g).values; }, as_array);
  define_on_model<Points>(
      module, "numerators", [](const auto& g, const Points& poles) { return numerators(g, poles); },
      [](const std::vector<Numerator>& found) {
        py::list entries;
        for (const auto& [zeros, gain] : found) entries.append(py::make_tuple(to_array(zeros), gain));
        return entries;
      });
  module.def("cascade", [](const Points& zeros, const Points& poles, Complex gain, bool is_real, bool discrete) {
    const Time time = time_of(discrete);
    return is_real ? to_tuple(cascade<double>({zeros, gain}, poles, time))
                   : to_tuple(cascade<Complex>({zeros, gain}, poles, time));
  });
}

void bind_frequency_domain(py::module_& module) {
  module.def("transfer_values", [](const py::tuple& model, const py::array& given) {
    const Points points = Input<Complex>(given).to_vector();
    return with_model(model, [&](const auto& g) {
      const Output<Complex> values(g.outputs() * g.inputs(), static_cast<Index>(points.size()));
      without_gil([&] { copy(operand(TransferFunction<ScalarOf<decltype(g)>>(g).at(points)), values.view); });
      return values.transposed().attr("reshape")(points.size(), g.outputs(), g.inputs());
    });
  });
  define_on_model<double, bool, bool>(
      module, "peak_gain",
      [](const auto& g, double tolerance, bool stable, bool climbs) { return peak_gain(g, tolerance, stable, climbs); },
      [](PeakGain peak) { return py::make_tuple(peak.gain, peak.frequency, peak.converged); });
  define_on_model<>(module, "gain", [](const auto& g) { return steady_state_gain(g); }, as_array);
  define_on_model<std::string>(
      module, "steady_states",
      [](const auto& g, const std::string& purpose) {
        return Resolvent<ScalarOf<decltype(g)>>(g).required_for(purpose).times(g.b);
      },
      as_array);
  define_on_model<Index, double>(
      module, "taylor_series", [](const auto& g, Index count, double dt) { return taylor_series(g, count, dt); },
      as_array);
  module.def("shifted_solve", [](py::handle a, Complex shift, const py::array& b) {
    return with_double_type(b, [&](auto zero) {
      using T = decltype(zero);
      return solve_shifted(SparseInput<T>(a), narrowed<T>(shift), Input<T>(b));
    });
  });
}

void bind_time_domain(py::module_& module) {
  define_on_model<double, Index, double>(
      module, "hold_equivalent",
      [](const auto& g, double dt, Index terms, double offset) { return hold_equivalent(g, dt, terms, offset); },
      as_tuple);
  define_on_model<double>(
      module, "bilinear", [](const auto& g, double rate) { return bilinear_to_discrete(g, rate); }, as_tuple);
  define_on_model<Index>(
      module, "power_sequence", [](const auto& g, Index count) { return power_sequence(g, count); }, as_array);
  module.def("continuous_response", [](const py::tuple& model, const py::array& t, bool step) {
    const Vector times = to_dense<double>(t);
    return with_model(model, [&](const auto& g) {
      return to_array(without_gil([&] { return continuous_response(g, times, step); }));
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

}  // namespace

void bind_systems(py::module_& module) {
  bind_structure(module);
  bind_frequency_domain(module);
  bind_time_domain(module);
}

}  // namespace gramian::python
