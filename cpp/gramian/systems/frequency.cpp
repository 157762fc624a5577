#include "gramian/systems/frequency.hpp"

#include <atomic>
#include <optional>

#include "gramian/runtime/float_mode.hpp"
#include "gramian/runtime/interrupt.hpp"
#include "gramian/sparse/banded_sweep.hpp"
#include "gramian/systems/hessenberg_sweep.hpp"
#include "gramian/systems/scaling.hpp"

namespace gramian {

template <class T>
class TransferFunction<T>::Route {
 public:
  virtual ~Route() = default;
  virtual Dense<Complex> at(const Points& points, bool is_nearby) = 0;
  virtual Dense<Complex> within(const Points& points, double /*share*/) { return at(points, false); }
  virtual bool is_banded() const { return false; }
};

namespace {

constexpr Index fewest_banded_states = 32;
constexpr Index probe_spacing = 16;
constexpr Index most_swept_channels = 32;
constexpr Index most_banded_entries_per_row = 16;
constexpr double bytes_for_threads = 2e9;  // More than two run only while their factors fit in this.

template <class T>
bool has_moderate_entries(const SparseRows<T>& a) {
  return may_flush<T>({Operand<T>{a.values, a.starts[a.rows], 1}});
}

/// One banded or sparse elimination for each point. Pivoting can lose the small entries of a solution, which a step of
/// refinement restores. It is taken at every few points, and between them only if it mattered there.
template <class T>
class SparseRoute final : public TransferFunction<T>::Route {
 public:
  SparseRoute(const SparseRows<T>& a, const Model<T>& g)
      : pencil_(a, g.sparse_e),
        b_unit_(unit_scale(largest(g.b))),
        c_unit_(unit_scale(largest(g.c))),
        b_((b_unit_ * g.b).template cast<Complex>()),
        minus_c_((-c_unit_ * g.c.transpose()).template cast<Complex>()),
        has_mass_(g.sparse_e != nullptr),
        may_flush_(has_moderate_entries(a) && (g.sparse_e == nullptr || has_moderate_entries(*g.sparse_e))) {
    if (!may_flush_ || !is_narrow() || g.inputs() + g.outputs() > most_swept_channels) return;
    sweep_.emplace(pencil_, operand(Dense<T>(b_unit_ * g.b)), operand(Dense<T>(c_unit_ * g.c)));
  }

  bool is_banded() const override { return pencil_.is_banded(); }
  bool is_narrow() const { return pencil_.is_banded() && pencil_.bandwidth() * pencil_.bandwidth() <= 2 * b_.rows(); }

  Dense<Complex> at(const Points& points, bool /*is_nearby*/) override { return within(points, 0); }

  Dense<Complex> within(const Points& points, double share) override {
    Dense<Complex> values = swept(points);
    if (noise_ < share && !(largest(values) > 2 * checked_peak_)) {
      std::vector<Index> unsolved;
      for (Index k = 0; k < values.cols(); ++k) {
        if (!values.col(k).allFinite()) unsolved.push_back(k);
      }
      for_each_point(unsolved, [&](Index k) { values.col(k) = evaluate(points[k], false).first; });
    } else {
      check_and_mend(points, values, share);
    }
    shift_exponent(view(values), -std::ilogb(b_unit_) - std::ilogb(c_unit_));
    return values;
  }

 private:
  /// NaN where the sweep does not apply.
  Dense<Complex> swept(const Points& points) const {
    Dense<Complex> values = Dense<Complex>::Constant(minus_c_.cols() * b_.cols(), points.size(), NAN);
    const auto is_ordinary = [](Complex point) { return point == 0.0 || is_moderate(abs1(point)); };
    if (sweep_ && points.size() > 2 && std::all_of(points.begin(), points.end(), is_ordinary)) {
      sweep_->at(points, view(values));
    }
    return values;
  }

  void check_and_mend(const Points& points, Dense<Complex>& values, double share) {
    const Index count = values.cols();
    std::vector<Index> probes;
    std::vector<Index> others;
    Index highest = 0;  // Rounding errors are largest at a resonance.
    for (Index k = 0; k < count; ++k) {
      if (values.col(k).cwiseAbs().sum() > 2 * values.col(highest).cwiseAbs().sum()) highest = k;
    }
    for (Index k = 0; k < count; ++k) {
      (k % probe_spacing == 0 || k == count - 1 || k == highest ? probes : others).push_back(k);
    }
    Dense<Complex> errors = Dense<Complex>::Zero(values.rows(), count);
    for_each_point(probes, [&](Index k) {
      const auto [plain, step] = evaluate(points[k], true);
      errors.col(k) = values.col(k).allFinite() ? Dense<Complex>(plain + step - values.col(k)) : step;
      values.col(k) = plain + step;
    });
    double peak = checked_peak_;
    for (const Index k : probes) peak = std::max(peak, largest<Complex>(values.col(k)));
    if (count > 2 && peak > 0) {
      const double earlier = checked_peak_.exchange(peak);
      noise_ = std::max(largest(errors), earlier > 0 ? noise_ * earlier : 0) / peak;
    }

    const double rounding = 2 * eps * static_cast<double>(b_.rows());
    const auto has_mattered = [&](Index k) {
      return (errors.col(k).cwiseAbs().array() > rounding * values.col(k).cwiseAbs().array()).any();
    };
    for_each_point(others, [&](Index k) {
      const Index before = k - k % probe_spacing;
      const bool refine =
          !(noise_ < share) && (has_mattered(before) || has_mattered(std::min(before + probe_spacing, count - 1)));
      if (!refine && values.col(k).allFinite()) return;
      const auto [plain, step] = evaluate(points[k], refine);
      values.col(k) = plain + step;
    });
  }

  template <class Work>
  void for_each_point(const std::vector<Index>& points, const Work& work) const {
    const auto count = static_cast<Index>(points.size());
    const double bytes = volume(b_.rows(), 3 * std::min<Index>(pencil_.bandwidth(), 100) + 4 * b_.cols() + 8, 16);
    const Index fitting = std::max<Index>(2, static_cast<Index>(bytes_for_threads / bytes));
    const Index parts = std::min({count, fitting, Index{threads_for(volume(count, b_.rows(), 100))}});
    parallel_for(parts, [&](Index part) {
      const FlushSubnormals flush(may_flush_);
      for (Index k = part; k < count; k += parts) work(points[k]);
    });
  }

  /// The value, row by row, and what refinement adds to it.
  std::pair<Dense<Complex>, Dense<Complex>> evaluate(Complex point, bool refine) const {
    poll_interrupt();
    const ShiftedLu<Complex> lu = pencil_.factor(-point);
    if (lu.is_singular()) throw pole_at(point);
    const auto observed = [&](const Matrix<Complex>& x) -> Dense<Complex> {
      return (mapped<Complex>(x).transpose() * minus_c_).reshaped();
    };
    const Matrix<Complex> x = lu.solve(operand(b_));
    const Dense<Complex> value = observed(x);
    if (!refine) return {value, 0 * value};
    const Matrix<Complex> residual = copy_of<Complex>(operand(b_));
    // The terms of algebraic equations, as of a circuit, can cancel to many digits.
    has_mass_ ? pencil_.template subtract_product<long double>(residual, -point, x)
              : pencil_.template subtract_product<double>(residual, -point, x);
    const Dense<Complex> step = observed(lu.solve<Complex>(residual));
    return {value, std::isnan(largest(step)) ? Dense<Complex>(0 * value) : step};
  }

  Pencil<T> pencil_;
  double b_unit_;
  double c_unit_;
  Dense<Complex> b_;
  Dense<Complex> minus_c_;  // Transposed.
  bool has_mass_;
  bool may_flush_;
  std::optional<BandedSweep<T>> sweep_;
  std::atomic<double> noise_ = HUGE_VAL;  // The largest error that a check has found, over the largest value.
  std::atomic<double> checked_peak_ = 0;
};

/// Null unless some order of the states makes the dense A a narrow band.
template <class T>
std::unique_ptr<SparseRoute<T>> banded_route(const Model<T>& g) {
  const Index n = g.states();
  if (n < fewest_banded_states) return nullptr;
  SparseMatrix<T> a;
  for (Index i = 0; i < n; ++i) {
    for (Index j = 0; j < n; ++j) {
      if (g.a(i, j) != T(0)) a.add(j, g.a(i, j));
    }
    a.end_row();
    if (a.entries() > most_banded_entries_per_row * n) return nullptr;
  }
  auto route = std::make_unique<SparseRoute<T>>(a.square(), g);
  return route->is_narrow() ? std::move(route) : nullptr;
}

template <class T>
class DenseRoute final : public TransferFunction<T>::Route {
 public:
  /// Each input costs a back substitution, and an output next to nothing.
  explicit DenseRoute(const Model<T>& g)
      : is_transposed_(g.inputs() > g.outputs()),
        units_(is_transposed_ ? Model<T>{g.a.transpose(), g.c.transpose(), g.b.transpose(), g.d.transpose(), g.time}
                              : g),
        sweep_(std::move(units_.model)) {}

  Dense<Complex> at(const Points& points, bool is_nearby) override {
    const auto count = static_cast<Index>(points.size());
    const Dense<Complex> found = sweep_.at(points, is_nearby);
    const Index inputs = units_.inputs.size();
    const Index outputs = units_.outputs.size();
    Dense<Complex> values(inputs * outputs, count);
    for (Index i = 0; i < outputs; ++i) {
      for (Index j = 0; j < inputs; ++j) {
        const Index row = is_transposed_ ? j * outputs + i : i * inputs + j;
        copy(view(found).block(j * count, i, count, 1).transposed(), view(values).row_range({row, row + 1}));
        shift_exponent(view(values).row_range({row, row + 1}),
                       -std::ilogb(units_.inputs[j]) - std::ilogb(units_.outputs[i]));
      }
    }
    return values;
  }

 private:
  bool is_transposed_;
  Normalized<T> units_;
  HessenbergSweep<T> sweep_;
};

template <class T>
class StaticRoute final : public TransferFunction<T>::Route {
 public:
  explicit StaticRoute(Index entries) : entries_(entries) {}
  Dense<Complex> at(const Points& points, bool /*is_nearby*/) override {
    return Dense<Complex>::Zero(entries_, points.size());
  }

 private:
  Index entries_;
};

Dense<Complex> in_range(Dense<Complex> values) {
  require_in_range(values, "the transfer function overflows");
  return values;
}

}  // namespace

template <class T>
TransferFunction<T>::TransferFunction(const Model<T>& g) {
  if (g.b.size() == 0 || g.c.size() == 0) {
    route_ = std::make_unique<StaticRoute<T>>(g.inputs() * g.outputs());
  } else if (g.sparse_a != nullptr) {
    route_ = std::make_unique<SparseRoute<T>>(*g.sparse_a, g);
  } else if (auto banded = banded_route(g)) {
    route_ = std::move(banded);
  } else {
    route_ = std::make_unique<DenseRoute<T>>(g);
  }
}

template <class T>
TransferFunction<T>::~TransferFunction() = default;

template <class T>
Dense<Complex> TransferFunction<T>::within(const Points& points, double share) {
  return in_range(route_->within(points, share));
}

template <class T>
bool TransferFunction<T>::is_banded() const {
  return route_->is_banded();
}

template <class T>
Dense<Complex> TransferFunction<T>::at(const Points& points) {
  return in_range(route_->at(points, false));
}

template <class T>
Dense<Complex> TransferFunction<T>::at_nearby(const Points& points) {
  return in_range(route_->at(points, true));
}

#define INSTANTIATE(T) template class TransferFunction<T>;
GRAMIAN_FOR_DOUBLE_SCALARS(INSTANTIATE)
#undef INSTANTIATE

}  // namespace gramian
