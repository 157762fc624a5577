// Block Lanczos bidiagonalisation with thick restarts (Baglama and Reichel 2006). With orthonormal U and [V P],
//     A V = U B,    A^H U = V B^H + P C^H.
// The block P is still to be multiplied, and C gives the residuals of the Ritz triplets.
#include "gramian/adaptive/search.hpp"
#include "gramian/dense/copy.hpp"
#include "gramian/dense/product.hpp"
#include "gramian/dense/vectors.hpp"
#include "gramian/svd/svd.hpp"

namespace gramian {
namespace {

constexpr Index restarts_before_growth = 30;
constexpr Index largest_grown_basis = 100;
constexpr double largest_grown_bytes = 1 << 28;

template <class T>
class Lanczos {
 public:
  Lanczos(Search<T>& search, ConstView<T> start)
      : search_(search),
        request_(search.request()),
        is_warm_(!start.empty()),
        pending_(std::clamp<Index>(start.cols(), 1, search.cols())) {
    reserve(capacity_for(request_.noise < 0 ? request_.count : std::min<Index>(request_.count, 20)));
    start.empty() ? search.randomize(v_.left(1)) : copy(start.left(pending_), v_.left(pending_));
    search.extend_basis(v_.left(pending_), 0);
  }

  Found<T> run() {
    for (Index unexamined = 0;;) {
      unexamined += pending_;
      advance();
      const bool must_stop = pending_ == 0 || search_.exhausted();
      const bool is_full = size_ + pending_ > u_.cols();
      const bool is_early = request_.noise < 0 && size_ < request_.count;
      const bool is_dear = size_ * size_ > 2 * unexamined * search_.rows();  // The small SVD, beside the steps.
      if (!must_stop && !is_full && (is_early || is_dear)) continue;

      unexamined = 0;
      const Ritz ritz = examine();
      if (ritz.converged || must_stop) return {extract_wanted(ritz), extract_spare(ritz)};
      if (!is_full) continue;
      const Index capacity = std::max(capacity_for(ritz.wanted), capacity_when_slow());
      capacity > u_.cols() ? reserve(capacity) : restart(ritz);
    }
  }

 private:
  struct Ritz {
    ThinSvd<T> small;
    std::vector<double> residuals{};
    Index wanted = 0;
    bool converged = false;
  };

  Index capacity_for(Index wanted) const {
    return std::min(search_.cols(), wanted + std::max({wanted + 4, 5 * pending_, Index{24}}));
  }

  /// Restarts waste much on clustered values. A larger basis wastes less, for as long as memory and its SVD allow.
  Index capacity_when_slow() const {
    if (restarts_ < restarts_before_growth) return 0;
    const auto affordable =
        static_cast<Index>(largest_grown_bytes / volume(search_.rows() + search_.cols(), sizeof(T)));
    return std::min({2 * u_.cols(), search_.cols(), affordable, std::max(largest_grown_basis, 25 * pending_)});
  }

  void reserve(Index capacity) {
    restarts_ = 0;
    const Index known = size_ == 0 ? 0 : size_ + pending_;
    require_memory(volume(search_.rows() + search_.cols(), capacity, sizeof(T)), "the Lanczos basis");
    const auto enlarge = [](Matrix<T>& a, Matrix<T> larger, Index used) {
      copy(a.left(used), larger.top(a.rows()).left(used));
      a = std::move(larger);
    };
    enlarge(u_, Matrix<T>(search_.rows(), capacity), size_);
    enlarge(v_, Matrix<T>(search_.cols(), capacity + pending_), known);
    enlarge(projected_, Matrix<T>::zero(capacity, capacity + pending_), known);
  }

  /// The known parts of each product are taken off first, so that one pass of Gram-Schmidt is mostly enough.
  void advance() {
    const Range block{size_, size_ + pending_};
    const Range coupled{first_coupled_, size_};
    search_.multiply(v_.col_range(block), u_.col_range(block));
    subtract_product(u_.col_range(block), u_.col_range(coupled), projected_.block(coupled, block));
    const Matrix<T> left = search_.extend_basis(u_.left(block.end), size_);
    for (Index j = 0; j < pending_; ++j) add_scaled(projected_.col(size_ + j), 1, left.col(j), block.end);

    first_coupled_ = std::exchange(size_, block.end);
    pending_ = std::min(pending_, search_.cols() - size_);
    if (pending_ == 0) return;
    const Range next{size_, size_ + block.size()};
    search_.multiply_adjoint(u_.col_range(block), v_.col_range(next));
    subtract_product(v_.col_range(next), v_.col_range(block), projected_.block(block, block).adjoint());
    const Matrix<T> right = search_.extend_basis(v_.left(next.end), size_);
    copy(right.from(size_, 0).top(pending_).adjoint(), coupling().row_range(block));
  }

  View<T> coupling() const { return projected_.block(0, size_, size_, pending_); }

  Ritz examine() const {
    Ritz ritz{ThinSvd<T>(projected_.top(size_).left(size_))};
    const std::vector<double>& s = ritz.small.s;
    const Matrix<T> residuals = product<T>(coupling().adjoint(), ritz.small.u);
    for (Index j = 0; j < size_; ++j) ritz.residuals.push_back(norm(residuals.col(j), pending_));
    const auto is_accurate = [&](double residual) { return residual <= request_.tolerance * s[0]; };
    Index& k = ritz.wanted;
    while (k < std::min(size_, request_.count) && s[k] > request_.noise) ++k;
    const bool is_complete =
        k == request_.count || pending_ == 0 ||
        (k < size_ && (s[k] + ritz.residuals[k] <= request_.noise || is_accurate(ritz.residuals[k])));
    ritz.converged = is_complete && std::all_of(ritz.residuals.begin(), ritz.residuals.begin() + k, is_accurate);
    return ritz;
  }

  void restart(const Ritz& ritz) {
    ++restarts_;
    const Index room = u_.cols() - pending_;
    const Index kept = std::min(room, ritz.wanted + (room - ritz.wanted + 2) / 3);
    const Matrix<T> coupled = product<T>(ritz.small.u.left(kept).adjoint(), coupling());
    multiply_right_in_place(u_.left(size_), ritz.small.u.left(kept));
    multiply_right_in_place(v_.left(size_), ritz.small.vh.top(kept).adjoint());
    for (Index j = 0; j < pending_; ++j) std::copy_n(v_.col(size_ + j), v_.rows(), v_.col(kept + j));
    size_ = kept;
    first_coupled_ = 0;
    projected_.set_zero();
    for (Index j = 0; j < kept; ++j) projected_(j, j) = ritz.small.s[j];
    copy(coupled, coupling());
  }

  Triplets<T> extract_wanted(const Ritz& ritz) {
    const Index k = ritz.wanted;
    Triplets<T> result;
    result.u = product<T>(u_.left(size_), ritz.small.u.left(k));
    u_ = {};
    result.v = product<T>(v_.left(size_), ritz.small.vh.top(k).adjoint());
    result.s.assign(ritz.small.s.begin(), ritz.small.s.begin() + k);
    result.residuals.assign(ritz.residuals.begin(), ritz.residuals.begin() + k);
    result.converged = ritz.converged;
    return result;
  }

  /// Only the probe after a warm start has a level so close to the next values that these pay.
  SpareTriplets<T> extract_spare(const Ritz& ritz) const {
    const Range spare{ritz.wanted, is_warm_ ? size_ : ritz.wanted};
    const auto part = [&](const std::vector<double>& all) {
      return std::vector<double>(all.begin() + spare.begin, all.begin() + spare.end);
    };
    return {product<T>(v_.left(size_), ritz.small.vh.row_range(spare).adjoint()), part(ritz.small.s),
            part(ritz.residuals)};
  }

  Search<T>& search_;
  const TripletRequest& request_;
  bool is_warm_;
  Matrix<T> u_;
  Matrix<T> v_;
  Matrix<T> projected_;  // [B C].
  Index size_ = 0;
  Index restarts_ = 0;  // At this capacity.
  Index pending_;
  Index first_coupled_ = 0;  // C is zero above this row.
};

}  // namespace

template <class T>
Found<T> lanczos_triplets(Search<T>& search, ConstView<T> start) {
  return Lanczos<T>(search, start).run();
}

#define INSTANTIATE(T) template decltype(lanczos_triplets<T>) lanczos_triplets<T>;
GRAMIAN_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace gramian
