// Gu and Eisenstat (1995). Taking out a middle row leaves two smaller problems, and their SVDs turn the whole
// into a diagonal matrix with one full row.
#include <cstdint>
#include <numeric>

#include "gramian/dense/copy.hpp"
#include "gramian/dense/product.hpp"
#include "gramian/dense/rotations.hpp"
#include "gramian/svd/bidiagonal.hpp"
#include "gramian/svd/crossovers.hpp"
#include "gramian/svd/secular.hpp"

namespace gramian {
namespace {

constexpr double tolerance = 2 * epsilon<double>;

/// Some rows of the bidiagonal matrix. All but the last rows have one column more, whose vector ends up last in v.
struct Problem {
  double* d;
  double* e;
  View<double> u;
  View<double> v;

  Index size() const { return u.rows(); }
  Index middle() const { return size() / 2; }
  bool is_wide() const { return v.rows() > u.rows(); }
  bool is_leaf() const { return size() <= crossover::divide_conquer_leaf; }
  Problem upper() const { return {d, e, u.top(middle()).left(middle()), v.top(middle() + 1).left(middle() + 1)}; }
  Problem lower() const {
    const Index k = middle() + 1;
    return {d + k, e + k, u.from(k, k), v.from(k, k)};
  }
};

void solve_leaf(const Problem& p) {
  const Index n = p.size();
  double extra = p.is_wide() ? p.e[n - 1] : 0;  // The entry in the extra column, chased up and out.
  for (Index i = n - 1; i >= 0 && extra != 0; --i) {
    const Rotation r = rotation_onto_axis(p.d[i], extra, p.d[i]);
    rotate(p.v.col(i), p.v.col(n), p.v.rows(), r);
    if (i == 0) break;
    extra = -r.s * p.e[i - 1];
    p.e[i - 1] *= r.c;
  }
  golub_reinsch(p.d, p.e, n, p.u, p.v.left(n));
}

/// Joins the solved halves of a problem.
class Merge {
 public:
  explicit Merge(const Problem& p) : p_(p), z_(p.v.rows()), support_(p.size()) {}

  bool run() {
    const double unit = form_middle_row();
    if (unit == 0) return true;
    deflate();
    std::vector<double> poles(kept_.size());
    std::vector<double> weights(kept_.size());
    for (Index i = 0; i < count(); ++i) {
      poles[i] = i == 0 ? 0 : std::max(p_.d[kept_[i]], tolerance / 2);
      weights[i] = z_[kept_[i]];
    }
    SecularEquation equation(std::move(poles), std::move(weights));
    if (!equation.solve()) return false;
    update_vectors(equation);
    for (Index i = 0; i < count(); ++i) p_.d[i] = equation.root(i);
    for (Index i = 0; i < p_.size(); ++i) p_.d[i] /= unit;
    return true;
  }

 private:
  /// The rows where a column of u or v can be nonzero.
  enum class Support : std::uint8_t { upper, both, lower };

  Index count() const { return static_cast<Index>(kept_.size()); }

  /// Returns the factor by which it scaled the problem, or zero if the matrix is zero.
  double form_middle_row() {
    const Index n = p_.size();
    const Index k = p_.middle();
    const double alpha = std::exchange(p_.d[k], 0);
    const double beta = p_.e[k];
    const double largest = std::max({std::abs(alpha), std::abs(beta), *std::max_element(p_.d, p_.d + n)});
    if (largest == 0) return 0;
    const double unit = unit_scale(largest);
    for (Index j = 0; j < p_.v.rows(); ++j) z_[j] = j <= k ? unit * alpha * p_.v(k, j) : unit * beta * p_.v(k + 1, j);
    for (Index j = 0; j < n; ++j) {
      p_.d[j] *= unit;
      support_[j] = j < k ? Support::upper : j == k ? Support::both : Support::lower;
    }
    if (p_.is_wide()) rotate(p_.v.col(k), p_.v.col(n), n + 1, rotation_onto_axis(z_[k], z_[n], z_[k]));
    if (std::abs(z_[k]) < tolerance) z_[k] = tolerance;
    return unit;
  }

  /// Lists, by ascending d, the columns that are not yet singular vectors.
  void deflate() {
    const std::vector<Index> order = descending_order(p_.d, p_.size());
    kept_.reserve(order.size());
    kept_.push_back(p_.middle());
    for (auto next = order.rbegin(); next != order.rend(); ++next) {
      const Index j = *next;
      if (j == p_.middle() || std::abs(z_[j]) <= tolerance) continue;
      if (const Index twin = kept_.back(); count() > 1 && p_.d[j] - p_.d[twin] <= tolerance) {
        const Rotation r = rotation_onto_axis(z_[j], z_[twin], z_[j]);
        for (const View<double> side : {p_.u, p_.v}) rotate(side.col(j), side.col(twin), side.rows(), r);
        if (support_[j] != support_[twin]) support_[j] = Support::both;
        kept_.pop_back();
      }
      kept_.push_back(j);
    }
  }

  /// Leaves the new vectors in the first columns, and the deflated ones with their values behind them.
  void update_vectors(const SecularEquation& equation) {
    std::vector<Index> order;
    order.reserve(kept_.size());
    Index ends[3] = {};
    for (const Support support : {Support::upper, Support::both, Support::lower}) {
      for (Index i = 0; i < count(); ++i) {
        if (support_[kept_[i]] == support) order.push_back(i);
      }
      ends[static_cast<int>(support)] = static_cast<Index>(order.size());
    }
    const Matrix<double> small_u(count(), count());
    const Matrix<double> small_v(count(), count());
    equation.singular_vectors(order, small_u, small_v);
    for (Index& i : order) i = kept_[i];

    const std::vector<std::pair<Index, Index>> moves = moves_of_deflated();
    const auto update = [&](View<double> rows, ConstView<double> small, Range used) {
      const Matrix<double> old(rows.rows(), used.size());
      parallel_ranges(used.size(), 1, volume(old.rows(), old.cols()) / 2, [&](Range part) {
        for (Index j = part.begin; j < part.end; ++j)
          std::copy_n(rows.col(order[used.begin + j]), old.rows(), old.col(j));
      });
      for (const auto& [from, to] : moves) std::copy_n(rows.col(from), rows.rows(), rows.col(to));
      multiply(rows.left(count()), old, small.row_range(used));
    };
    for (const auto& [side, small] : {std::pair<View<double>, View<double>>{p_.u, small_u}, {p_.v, small_v}}) {
      update(side.top(p_.middle() + 1), small, {0, ends[1]});
      update(side.from(p_.middle() + 1, 0), small, {ends[0], ends[2]});
    }
    for (const auto& [from, to] : moves) p_.d[to] = p_.d[from];
  }

  /// Pairs each deflated column that stands among the first with a later column that was kept.
  std::vector<std::pair<Index, Index>> moves_of_deflated() const {
    std::vector<std::pair<Index, Index>> moves;
    if (count() == p_.size()) return moves;
    std::vector<bool> is_kept(p_.size());
    for (const Index j : kept_) is_kept[j] = true;
    for (Index from = 0, to = count(); from < count(); ++from) {
      if (is_kept[from]) continue;
      while (!is_kept[to]) ++to;
      moves.emplace_back(from, to++);
    }
    return moves;
  }

  Problem p_;
  std::vector<double> z_;
  std::vector<Support> support_;
  std::vector<Index> kept_;
};

bool solve_serially(const Problem& p) {
  if (!p.is_leaf()) return solve_serially(p.upper()) && solve_serially(p.lower()) && Merge(p).run();
  solve_leaf(p);
  return true;
}

/// Each thread takes a subtree, and the merges above them are threaded inside.
bool solve(const Problem& whole) {
  const auto threads = static_cast<std::size_t>(threads_for(10 * volume(whole.size(), whole.size())));
  std::vector<Problem> tree{whole};
  std::size_t merges = 0;
  for (; tree.size() - merges < threads && !tree[merges].is_leaf(); ++merges) {
    tree.push_back(tree[merges].upper());
    tree.push_back(tree[merges].lower());
  }
  std::vector<char> solved(tree.size() - merges);
  parallel_for(static_cast<Index>(solved.size()),
               [&](Index i) { solved[i] = solve_serially(tree[merges + i]) ? 1 : 0; });
  if (std::count(solved.begin(), solved.end(), 0) > 0) return false;
  while (merges > 0) {
    if (!Merge(tree[--merges]).run()) return false;
  }
  return true;
}

}  // namespace

bool divide_and_conquer(Bidiagonal& b, View<double> u, View<double> v) {
  Bidiagonal work = b;
  u.set_identity();
  v.set_identity();
  if (!solve({work.d.data(), work.e.data(), u, v})) return false;
  b = std::move(work);
  return true;
}

}  // namespace gramian
