// Osborne's iteration (1960). The diagonal counts in the norms, which stops scaling that would do more harm than
// good (James, Langou and Lowery 2014).
#include "gramian/dense/balance.hpp"

#include "gramian/dense/components.hpp"
#include "gramian/dense/copy.hpp"
#include "gramian/dense/vectors.hpp"
#include "gramian/runtime/interrupt.hpp"
#include "gramian/runtime/packet.hpp"

namespace gramian {
namespace {

constexpr int most_sweeps = 200;

bool is_uneven(double row, double column) { return std::max(row, column) > 3 * std::min(row, column); }

/// One pass, which is all that most matrices need.
template <class T>
bool needs_balancing(ConstView<T> a) {
  const Index reals = a.rows() * components<T>;
  std::vector<Real<T>> rows(reals);
  std::vector<double> columns(a.cols());
  for (Index j = 0; j < a.cols(); ++j) {
    Packet<T> sum{};
    for_each_packet<Real<T>>(reals, [&](auto at) GRAMIAN_INLINE_LAMBDA {
      const Packet<T> sizes = lanewise_abs(at.load(reinterpret_cast<const Real<T>*>(a.col(j))));
      sum += sizes;
      at.store(rows.data(), at.load(rows.data()) + sizes);
    });
    columns[j] = sum_of_lanes(sum);
  }
  for (Index i = 0; i < a.rows(); ++i) {
    if (is_uneven(is_complex<T> ? rows[2 * i] + rows[2 * i + 1] : rows[i], columns[i])) return true;
  }
  return false;
}

/// The entries of an irreducible block beside its diagonal.
class SparseBlock {
 public:
  /// Stays empty unless most couplings run one way along long cycles, as in a companion matrix.
  SparseBlock(ConstView<double> sizes, const Index* states, Index count) : states_(states), links_(count) {
    Index entries = 0;
    Index one_way = 0;
    for (Index j = 0; j < count && entries <= 6 * count; ++j) {
      for (Index i = 0; i < count; ++i) {
        const double size = sizes(states[i], states[j]);
        if (i == j || size == 0) continue;
        ++entries;
        one_way += sizes(states[j], states[i]) == 0 ? 1 : 0;
        links_[i].push_back({states[j], size, 0});
        links_[j].push_back({states[i], 0, size});
      }
    }
    if (entries > 6 * count || 4 * one_way < 3 * entries) links_.clear();
  }

  /// Along a cycle, imbalances too small to correct add up to any size. So these steps are not rounded, and they
  /// overshoot, which brings the number of sweeps down from the square of the length to about the length.
  void balance(std::vector<double>& d) const {
    const auto count = static_cast<Index>(links_.size());
    double worst = 1;
    for (Index sweep = 0; sweep < 20 * count && worst * static_cast<double>(count) > 0.1; ++sweep) {
      worst = 0;
      for (Index i = 0; i < count; ++i) {
        double& own = d[states_[i]];
        double row = 0;
        double column = 0;
        for (const Link& link : links_[i]) {
          row += link.in_row * (d[link.other] / own);
          column += link.in_column * (own / d[link.other]);
        }
        if (!std::isnormal(row / column)) continue;
        own *= row / column / std::sqrt(std::sqrt(std::sqrt(row / column)));
        worst = std::max(worst, std::abs(row - column) / (row + column));
      }
    }
  }

 private:
  struct Link {
    Index other;
    double in_row;
    double in_column;
  };

  const Index* states_;
  std::vector<std::vector<Link>> links_;
};

void balance_long_cycles(ConstView<double> sizes, std::vector<double>& d, int widest_exponent) {
  constexpr Index shortest_cycle = 9;
  constexpr Index longest_cycle = 300;
  if (sizes.rows() < shortest_cycle) return;
  const auto [order, blocks] = strong_components<double>(sizes);
  for (const Range block : blocks) {
    if (block.size() < shortest_cycle || block.size() > longest_cycle) continue;
    SparseBlock(sizes, &order[block.begin], block.size()).balance(d);
  }
  for (double& scale : d)
    scale = std::ldexp(1.0, std::clamp(std::ilogb(scale * std::sqrt(2)), -widest_exponent, widest_exponent));
}

}  // namespace

template <class T>
std::vector<double> balancing_scale(In<T> a) {
  const Index n = a.rows();
  std::vector<double> d(n, 1);
  if (!needs_balancing(a)) return d;
  const double unit = working_scale<double>(largest_entry<T>(a));
  const Matrix<double> columns(n, n);
  for (Index j = 0; j < n; ++j) {
    for (Index i = 0; i < n; ++i) columns(i, j) = abs1(unit * Wide<T>(a(i, j)));
  }
  const Matrix<double> rows = copy_of<double>(columns.transposed());

  constexpr int widest_exponent = std::numeric_limits<Real<T>>::max_exponent * 3 / 8;
  std::vector<double> inverse = d;
  bool changed = true;
  for (int sweep = 0; changed && sweep < most_sweeps; ++sweep) {
    if (n > 200) poll_interrupt();
    changed = false;
    for (Index i = 0; i < n; ++i) {
      const double row = dot(rows.col(i), d.data(), n) * inverse[i];
      const double column = dot(columns.col(i), inverse.data(), n) * d[i];
      if (row == 0 || column == 0 || !is_uneven(row, column)) continue;
      const auto step = static_cast<int>(std::lround((std::log2(row) - std::log2(column)) / 2));
      const double scale = std::ldexp(1.0, std::clamp(std::ilogb(d[i]) + step, -widest_exponent, widest_exponent));
      changed = changed || scale != d[i];
      d[i] = scale;
      inverse[i] = 1 / scale;
    }
  }
  balance_long_cycles(columns, d, widest_exponent);
  return d;
}

template <class T>
void scale_rows_and_columns(View<T> a, const std::vector<double>& row_factors, const std::vector<double>& col_factors) {
  const auto is_one = [](double factor) { return factor == 1; };
  if (std::all_of(row_factors.begin(), row_factors.end(), is_one) &&
      std::all_of(col_factors.begin(), col_factors.end(), is_one)) {
    return;
  }
  for (Index j = 0; j < a.cols(); ++j) {
    for (Index i = 0; i < a.rows(); ++i) a(i, j) *= static_cast<Real<T>>(row_factors[i] * col_factors[j]);
  }
}

#define INSTANTIATE(T)                                      \
  template decltype(balancing_scale<T>) balancing_scale<T>; \
  template decltype(scale_rows_and_columns<T>) scale_rows_and_columns<T>;
GRAMIAN_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace gramian
