// The recursive scheme of Vandewalle, Staar, De Moor and Lauwers (1984): a power iteration for one triplet at a
// time on the deflated matrix. When it is slow, the neighbouring triplets are iterated along with it.
#include "gramian/adaptive/search.hpp"
#include "gramian/dense/copy.hpp"
#include "gramian/dense/product.hpp"
#include "gramian/dense/vectors.hpp"
#include "gramian/svd/svd.hpp"

namespace gramian {
namespace {

constexpr Index widest_group = 64;
constexpr Index patience = 8;  // A group widens unless its residual falls tenfold in this many iterations.

template <class T>
class Recursion {
 public:
  Recursion(Search<T>& search, ConstView<T> start) : search_(search), request_(search.request()), start_(start) {}

  Triplets<T> run() {
    bool reached_noise = false;
    while (found() < request_.count && !reached_noise && !search_.exhausted()) {
      if (group_ == 0) widen(1);
      const double value = converge_leader();
      reached_noise = value <= request_.noise;
      if (reached_noise) break;
      s_.push_back(value);
      --group_;
    }
    return sorted_and_checked(reached_noise || found() == request_.count);
  }

 private:
  Index found() const { return static_cast<Index>(s_.size()); }
  Range group() const { return {found(), found() + group_}; }

  /// New members come from the caller's guesses. Failing those, the last change of the last vector points to the next.
  void widen(Index width) {
    const Index end = std::min(found() + width, search_.cols());
    if (end > v_.cols()) {
      const Index capacity = std::min(2 * end, search_.cols());
      for (auto [basis, rows] : {std::pair(&u_, search_.rows()), std::pair(&v_, search_.cols())}) {
        Matrix<T> larger(rows, capacity);
        copy(*basis, larger.top(basis->rows()).left(basis->cols()));
        *basis = std::move(larger);
      }
    }
    for (Index j = group().end; j < end; ++j) {
      const View<T> guess = v_.col_range({j, j + 1});
      j < start_.cols() ? copy(start_.col_range({j, j + 1}), guess) : search_.randomize(guess);
      if (j < start_.cols() || j != found() || previous_.empty()) continue;
      project_out<T>(v_.left(j), previous_);
      const double change = frobenius_norm<T>(previous_);
      if (change > epsilon<T>)
        add_scaled(guess.data(), 10 * frobenius_norm<T>(guess) / change, previous_.data(), guess.rows());
    }
    group_ = end - found();
    search_.extend_basis(v_.left(end), found());
  }

  /// Y = (A - U S V^H) X, or the adjoint with U and V exchanged.
  void subtract_found(ConstView<T> from, ConstView<T> to, ConstView<T> x, View<T> y) const {
    const Matrix<T> weights = product<T>(from.left(found()).adjoint(), x);
    for (Index j = 0; j < weights.cols(); ++j) {
      for (Index i = 0; i < found(); ++i) weights(i, j) *= s_[i];
    }
    subtract_product(y, to.left(found()), weights);
  }

  Matrix<T> orthonormalize_group(View<T> basis, bool against_found) {
    const Index first = against_found ? 0 : found();
    return copy_of<T>(
        search_.extend_basis(basis.col_range({first, group().end}), found() - first).from(found() - first, 0));
  }

  /// Returns the leading value of the group, once it is accurate or plainly noise, or the products have run out.
  double converge_leader() {
    // Each residual also shows in the later ones.
    const double tolerance =
        std::max(request_.tolerance / (2 * std::sqrt(std::min<double>(request_.count, 400))), 8 * epsilon<T>);
    double value = 0;
    double earlier_residual = 0;
    bool is_orthogonal = false;
    for (Index iteration = 0;; ++iteration) {
      const View<T> u = u_.col_range(group());
      const View<T> v = v_.col_range(group());
      const Matrix<T> image(u.rows(), group_);
      search_.multiply(v, image);
      subtract_found(v_, u_, v, image);
      const double residual = iteration > 0 ? residual_of(image.col(0), value, u.col(0), u.rows()) : 0;
      const bool is_accurate = iteration > 0 && residual <= tolerance * largest_;
      const bool is_noise = iteration > 0 && value + 10 * residual <= request_.noise;
      if (is_noise || (is_orthogonal && (is_accurate || search_.exhausted()))) return value;

      is_orthogonal = is_accurate || search_.exhausted() || iteration % request_.reorthogonalize_every == 0;
      previous_ = copy_of<T>(v.left(1));
      copy(image, u);
      orthonormalize_group(u_, is_orthogonal);
      search_.multiply_adjoint(u, v);
      subtract_found(u_, v_, u, v);
      const ThinSvd<T> small(orthonormalize_group(v_, is_orthogonal));
      multiply_right_in_place(v, small.u);
      multiply_right_in_place(u, small.vh.adjoint());
      value = small.s[0];
      largest_ = std::max(largest_, value);

      if (iteration % patience != 1) continue;
      if (iteration > 1 && 10 * residual > earlier_residual && group_ < widest_group && group().end < search_.cols()) {
        widen(2 * group_);
        iteration = -1;
        is_orthogonal = false;
      }
      earlier_residual = residual;
    }
  }

  /// |image - value x|.
  static double residual_of(const T* image, double value, const T* x, Index size) {
    std::vector<T> difference(image, image + size);
    add_scaled(difference.data(), -value, x, size);
    return norm(difference.data(), size);
  }

  Triplets<T> sorted_and_checked(bool is_complete) {
    const Index k = found();
    const std::vector<Index> order = descending_order(s_.data(), k);
    Triplets<T> result{copy_of<T>(u_.left(k)), {}, copy_of<T>(v_.left(k)), {}, 0, is_complete};
    permute_columns<T>(result.u, order);
    permute_columns<T>(result.v, order);
    search_.multiply(result.v, u_.left(k));
    search_.multiply_adjoint(result.u, v_.left(k));
    for (Index j = 0; j < k; ++j) {
      const double value = result.s.emplace_back(s_[order[j]]);
      result.residuals.push_back(std::max(residual_of(u_.col(j), value, result.u.col(j), u_.rows()),
                                          residual_of(v_.col(j), value, result.v.col(j), v_.rows())));
      result.converged = result.converged && result.residuals[j] <= request_.tolerance * result.s[0];
    }
    return result;
  }

  Search<T>& search_;
  const TripletRequest& request_;
  ConstView<T> start_;
  Matrix<T> u_;  // The triplets found, and then the group that is being iterated.
  Matrix<T> v_;
  std::vector<double> s_;
  Index group_ = 0;
  Matrix<T> previous_;
  double largest_ = 0;
};

}  // namespace

template <class T>
Found<T> recursive_triplets(Search<T>& search, ConstView<T> start) {
  return {Recursion<T>(search, start).run()};
}

#define INSTANTIATE(T) template decltype(recursive_triplets<T>) recursive_triplets<T>;
GRAMIAN_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace gramian
