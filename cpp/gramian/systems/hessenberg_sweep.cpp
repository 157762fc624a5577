#include "gramian/systems/hessenberg_sweep.hpp"

#include <numeric>

#include "gramian/dense/hessenberg.hpp"
#include "gramian/dense/shifted_hessenberg.hpp"
#include "gramian/runtime/float_mode.hpp"
#include "gramian/runtime/interrupt.hpp"
#include "gramian/schur/structure.hpp"

namespace gramian {
namespace {

constexpr Index most_points_by_elimination = 3;
constexpr Index batch_rows = 256;
constexpr int most_refinements = 4;

/// X M^T. For a real M, the real and imaginary parts of X are just twice as many rows.
template <class T>
Dense<Complex> times_transpose(const Dense<Complex>& x, Operand<T> m) {
  Dense<Complex> y(x.rows(), m.rows);
  constexpr Index parts = 2 / components<T>;
  multiply<T>({reinterpret_cast<T*>(y.data()), parts * y.rows(), y.cols(), parts * y.rows()},
              ConstView<T>(reinterpret_cast<const T*>(x.data()), parts * x.rows(), x.cols(), parts * x.rows()),
              m.transposed());
  return y;
}

/// -B^T, with each row once for each point.
template <class T>
Dense<Complex> right_sides(const Dense<T>& b, Index count) {
  Dense<Complex> sides(count * b.cols(), b.rows());
  for (Index i = 0; i < b.rows(); ++i) {
    for (Index j = 0; j < b.cols(); ++j) std::fill_n(&sides(j * count, i), count, -b(i, j));
  }
  return sides;
}

template <class T>
Dense<double> magnitudes_of(const Dense<T>& x) {
  return x.unaryExpr([](T entry) { return abs1(entry); });
}

/// Whether `holds(row, column)` for all entries of X that belong to point k.
template <class Test>
bool holds_at_point(const Dense<Complex>& x, Index k, Index count, const Test& holds) {
  for (Index i = 0; i < x.cols(); ++i) {
    for (Index row = k; row < x.rows(); row += count) {
      if (!holds(row, i)) return false;
    }
  }
  return true;
}

/// Joins what `outputs_at(some points)` gives for batches that fit in the cache.
template <class Outputs>
Dense<Complex> in_batches(const Points& points, Index inputs, Index outputs, const Outputs& outputs_at) {
  const auto count = static_cast<Index>(points.size());
  const Index batches = ceil_div(count, std::max<Index>(batch_rows / inputs, 16));
  if (batches == 1) return outputs_at(points);
  Dense<Complex> all(count * inputs, outputs);
  parallel_for(batches, [&](Index i) {
    poll_interrupt();
    const Range batch = share(count, 8, batches, i);
    const Dense<Complex> part = outputs_at(Points(points.begin() + batch.begin, points.begin() + batch.end));
    for (Index j = 0; j < inputs; ++j) {
      all.middleRows(j * count + batch.begin, batch.size()) = part.middleRows(j * batch.size(), batch.size());
    }
  });
  return all;
}

}  // namespace

template <class T>
HessenbergSweep<T>::HessenbergSweep(Model<T> g) : g_(std::move(g)) {
  // The dynamics of a model that is sampled fast are in A - I.
  if (size_of(shifted<T>(g_.a, -1)) < size_of(g_.a) / 2) g_.a = shifted<T>(std::move(g_.a), -(center_ = 1));
  const std::vector<Index> order = block_triangular_order<T>(view(g_.a)).order;
  for (Dense<T>* part : {&g_.a, &g_.b}) permute_rows(view(*part), order);
  for (Dense<T>* part : {&g_.a, &g_.c}) permute_columns(view(*part), order);
  if (is_hessenberg<T>(view(g_.a))) reduced_ = g_;
}

/// Reflectors stay within the diagonal blocks, so sections in series are never mixed.
template <class T>
void HessenbergSweep<T>::reduce() {
  reduced_.a = g_.a;
  basis_.resize(g_.states(), g_.states());
  HessenbergReduction<T>(view(reduced_.a)).form_q(view(basis_));
  reduced_.b = basis_.adjoint() * g_.b;
  reduced_.c = g_.c * basis_;
}

template <class T>
double HessenbergSweep<T>::tolerance() const {
  return 2 * eps * static_cast<double>(std::max<Index>(g_.states(), 4));
}

template <class T>
Dense<Complex> HessenbergSweep<T>::solve_reduced(const Points& points, Rows sides) const {
  solve_shifted_hessenberg<T>(view(reduced_.a), points.data(), static_cast<Index>(points.size()), view(sides));
  return sides;
}

template <class T>
Dense<Complex> HessenbergSweep<T>::quick_outputs(const Points& points) const {
  return in_batches(points, g_.inputs(), g_.outputs(), [&](const Points& some) {
    return times_transpose(solve_reduced(some, right_sides(reduced_.b, static_cast<Index>(some.size()))),
                           operand(reduced_.c));
  });
}

/// A point is done once it solves a model within rounding of each entry (Skeel 1980), or its outputs stand still.
template <class T>
Dense<Complex> HessenbergSweep<T>::refined_outputs(const Points& points) const {
  const auto count = static_cast<Index>(points.size());
  const Rows sides = right_sides(g_.b, count);
  const Dense<double> a_sizes = magnitudes_of(g_.a);
  const auto solve = [&](const Rows& r) {
    return times_transpose(solve_reduced(points, times_transpose(r, operand(basis_).adjoint())), operand(basis_));
  };
  Rows x = solve(sides);
  Rows outputs = times_transpose(x, operand(g_.c));
  std::vector<Index> open(count);
  std::iota(open.begin(), open.end(), 0);
  const auto close_where = [&](const Rows& rows, const auto& holds) {
    open.erase(std::remove_if(open.begin(), open.end(), [&](Index k) { return holds_at_point(rows, k, count, holds); }),
               open.end());
  };
  for (int step = 0; step < most_refinements && !open.empty(); ++step) {
    Rows residual = sides - times_transpose(x, operand(g_.a));
    for (Index i = 0; i < x.cols(); ++i) {
      for (Index j = 0; j < x.rows(); j += count) {
        for (Index k = 0; k < count; ++k) residual(j + k, i) += points[k] * x(j + k, i);
      }
    }
    if (step > 0) {
      const Dense<double> terms = magnitudes_of(x) * a_sizes.transpose();
      close_where(x, [&](Index row, Index i) {
        return abs1(residual(row, i)) <=
               4 * eps * (terms(row, i) + abs1(points[row % count] * x(row, i)) + abs1(sides(row, i)));
      });
      if (open.empty()) break;
    }
    x += solve(residual);
    const Rows before = std::exchange(outputs, times_transpose(x, operand(g_.c)));
    close_where(outputs, [&](Index row, Index i) {
      return abs1(outputs(row, i) - before(row, i)) <= tolerance() * abs1(outputs(row, i));
    });
  }
  eliminate(points, open, outputs);
  return outputs;
}

template <class T>
void HessenbergSweep<T>::eliminate(const Points& points, const std::vector<Index>& which, Rows& outputs) const {
  if (which.empty()) return;
  const Dense<Complex> a = g_.a.template cast<Complex>();
  const Dense<Complex> b = g_.b.template cast<Complex>();
  const auto count = static_cast<Index>(which.size());
  parallel_ranges(count, 1, count > 1 ? volume(count, a.size(), a.rows() + 20) : 0, [&](Range range) {
    for (Index i = range.begin; i < range.end; ++i) {
      poll_interrupt();
      const Index k = which[i];
      const Dense<Complex> matrix = shifted<Complex>(-a, points[k]);
      const PivotedLu<Complex> lu(operand(matrix));
      if (lu.is_singular()) throw pole_at(points[k] + center_);
      Dense<Complex> x = solve(lu, b);
      const Dense<Complex> step = solve(lu, b - matrix * x);
      if (!std::isnan(largest(step))) x += step;
      const Rows values = times_transpose<T>(x.transpose(), operand(g_.c));
      for (Index j = 0; j < b.cols(); ++j) outputs.row(j * static_cast<Index>(points.size()) + k) = values.row(j);
    }
  });
}

/// Checks points at even intervals, and those where each output is largest and smallest.
template <class T>
bool HessenbergSweep<T>::passes_checks(const Points& points, const Rows& outputs) const {
  const auto count = static_cast<Index>(points.size());
  std::vector<Index> chosen;
  const Index intervals = std::min(count - 1, 3 + count / 48);
  for (Index i = 0; i <= intervals; ++i) chosen.push_back(i * (count - 1) / std::max<Index>(intervals, 1));
  const auto add_extremes = [&](const Complex* values) {
    const auto [least, greatest] =
        std::minmax_element(values, values + count, [](Complex x, Complex y) { return abs1(x) < abs1(y); });
    chosen.insert(chosen.end(), {least - values, greatest - values});
  };
  add_extremes(points.data());
  for (Index first = 0; first < outputs.size(); first += count) add_extremes(outputs.data() + first);
  std::sort(chosen.begin(), chosen.end());
  chosen.erase(std::unique(chosen.begin(), chosen.end()), chosen.end());

  Points probes;
  for (const Index k : chosen) probes.push_back(points[k]);
  const auto probe_count = static_cast<Index>(probes.size());
  const Rows right = refined_outputs(probes);
  for (Index i = 0; i < right.cols(); ++i) {
    for (Index row = 0; row < right.rows(); ++row) {
      const Complex found = outputs(row / probe_count * count + chosen[row % probe_count], i);
      if (!(abs1(found - right(row, i)) <= 4 * tolerance() * abs1(right(row, i)))) return false;
    }
  }
  return true;
}

template <class T>
Dense<Complex> HessenbergSweep<T>::at(const Points& given, bool is_nearby) {
  Points points = given;
  for (Complex& point : points) point -= center_;
  const auto count = static_cast<Index>(points.size());
  const FlushSubnormals flush(may_flush<T>({operand(g_.a)}));
  Rows outputs(count * g_.inputs(), g_.outputs());
  std::vector<Index> unsolved;
  if (reduced_.a.size() == 0 && count > most_points_by_elimination) reduce();
  if (reduced_.a.size() > 0 && count > 0) {
    if (!is_distrusted_) outputs = quick_outputs(points);
    const bool is_exact = basis_.size() == 0;
    if (!is_exact && !is_distrusted_ && !(is_nearby && is_trusted_)) {
      is_trusted_ = !std::isnan(largest(outputs)) && passes_checks(points, outputs);
      is_distrusted_ = !is_trusted_;
    }
    if (is_distrusted_) {
      return in_batches(points, g_.inputs(), g_.outputs(), [&](const Points& some) { return refined_outputs(some); });
    }
    if (!std::isnan(largest(outputs))) return outputs;
  }
  for (Index k = 0; k < count; ++k) {
    const auto is_solved = [&](Index row, Index i) { return is_finite(outputs(row, i)); };
    if (reduced_.a.size() == 0 || !holds_at_point(outputs, k, count, is_solved)) unsolved.push_back(k);
  }
  eliminate(points, unsolved, outputs);
  return outputs;
}

#define INSTANTIATE(T) template class HessenbergSweep<T>;
GRAMIAN_FOR_DOUBLE_SCALARS(INSTANTIATE)
#undef INSTANTIATE

}  // namespace gramian
