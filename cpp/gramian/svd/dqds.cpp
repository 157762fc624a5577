// The differential qd algorithm with shifts (Fernando and Parlett 1994), on the squares q and e of the entries.
// Each shift is Laguerre's lower bound on the smallest eigenvalue, so a transform hardly ever has to be repeated.
// The two traces that it needs come out of the transform before, while that waits for its divisions.
#include "gramian/runtime/interrupt.hpp"
#include "gramian/svd/bidiagonal.hpp"

namespace gramian {
namespace {

constexpr double eps = epsilon<double>;
constexpr double widest_range = 1e-70;  // The traces hold fourth powers.
constexpr Index most_transforms_per_value = 40;

struct Row {
  double q = 0;
  double e = 0;
  // These describe the block from its first row to this one.
  double shifted = 0;
  double inverse_trace = 0;
  double inverse_square_trace = 0;
};

double laguerre_shift(const Row& last, Index size) {
  const auto n = static_cast<double>(size);
  const double margin = 1 + 4 * n * eps;
  const double variance = n * margin * last.inverse_square_trace - abs2(last.inverse_trace);
  const double shift = n / (margin * (last.inverse_trace + std::sqrt((n - 1) * variance)));
  return std::isfinite(shift) ? shift : 0;
}

/// Accumulates the traces of the inverse of B^T B and of its square, a row of B at a time.
class Traces {
 public:
  /// Completes a row whose q and e are set. Drops e if it is negligible, which starts a new block.
  void finish(Row& row) {
    const double inverse = 1 / row.q;
    const double ratio = coupling_ * inverse;
    cross_ = ratio * (cross_ + abs2(column_));
    column_ = inverse + ratio * column_;
    row.inverse_trace = first_ += column_;
    row.inverse_square_trace = second_ += abs2(column_) + 2 * cross_;
    coupling_ = row.e;
    if (row.e <= abs2(eps) * row.shifted || row.e * column_ <= abs2(eps)) {
      row.e = 0;
      *this = {};
    }
  }

 private:
  double coupling_ = 0;
  double column_ = 0;  // The squared norm of the latest column of the inverse of B.
  double cross_ = 0;   // The sum of its squared products with the earlier columns.
  double first_ = 0;
  double second_ = 0;
};

/// Returns false if the shift was too large.
bool transform(const Row* from, Row* to, Index size, double shift) {
  if (shift <= eps / 2 * from[size - 1].shifted) shift = 0;
  const double shifted = from[size - 1].shifted + shift;
  const double negligible = eps / 2 * shifted;
  Traces traces;
  double d = from[0].q - shift;
  for (Index i = 0;; ++i) {
    if (d <= negligible) {
      if (d < 0) return false;
      if (shift == 0) d = 0;  // An eigenvalue has converged, and this zero carries it to the end.
    }
    to[i].shifted = shifted;
    to[i].q = d + from[i].e;
    if (i + 1 == size) break;
    const double ratio = from[i + 1].q / to[i].q;
    to[i].e = from[i].e * ratio;
    d = d * ratio - shift;
    traces.finish(to[i]);
  }
  to[size - 1].e = 0;
  traces.finish(to[size - 1]);
  double& e = to[size - 2].e;
  if (e <= negligible && e * to[size - 1].q <= abs2(negligible)) e = 0;
  return true;
}

/// The squares of `unit` times the entries, with the larger end first. Empty if they are out of range.
std::vector<Row> squares_of(const Bidiagonal& b, double unit) {
  const Index n = b.size();
  const bool flip = std::abs(b.d[0]) < std::abs(b.d[n - 1]);
  std::vector<Row> rows(n);
  for (Index i = 0; i < n; ++i) {
    const double d = b.d[flip ? n - 1 - i : i];
    const double e = i + 1 < n ? b.e[flip ? n - 2 - i : i] : 0;
    if ((d != 0 && unit * std::abs(d) < widest_range) || (e != 0 && unit * std::abs(e) < widest_range)) return {};
    rows[i] = {abs2(unit * d), abs2(unit * e)};
  }
  return rows;
}

}  // namespace

bool dqds(Bidiagonal& b) {
  double largest = 0;
  for (Index i = 0; i < b.size(); ++i) largest = std::max({largest, std::abs(b.d[i]), std::abs(b.e[i])});
  const double unit = unit_scale(largest);
  std::vector<Row> rows = squares_of(b, unit);
  if (rows.empty()) return false;
  std::vector<Row> next(rows.size());
  std::vector<double> values(rows.size());
  const bool is_singular = std::count(b.d.begin(), b.d.end(), 0.0) > 0;
  Index transforms = 0;
  for (Index end = b.size(); end > 0;) {
    Index begin = end - 1;
    while (begin > 0 && rows[begin - 1].e != 0) --begin;
    const Index size = end - begin;
    if (size == 1) {
      values[--end] = std::sqrt(rows[begin].shifted + rows[begin].q);
      if (!std::isfinite(values[end]) || (values[end] < abs2(widest_range) && !is_singular)) return false;
      continue;
    }
    if (++transforms > most_transforms_per_value * b.size()) return false;
    if (size > 500) poll_interrupt();
    const double shift = laguerre_shift(rows[end - 1], size);
    for (const double attempt : {shift, shift / 2, 0.0}) {
      if (transform(&rows[begin], next.data(), size, attempt)) break;
    }
    std::copy_n(next.begin(), size, rows.begin() + begin);
  }
  for (Index i = 0; i < b.size(); ++i) b.d[i] = values[i] / unit;
  return true;
}

}  // namespace gramian
