#include "gramian/adaptive/search.hpp"
#include "gramian/dense/copy.hpp"
#include "gramian/dense/product.hpp"

namespace gramian {
namespace {

/// A value above this level would belong in the result. Nothing if none can have been missed.
template <class T>
std::optional<double> level_to_probe(const Search<T>& search, const std::vector<double>& s, bool from_random) {
  const TripletRequest& request = search.request();
  const auto found = static_cast<Index>(s.size());
  if (found == search.cols()) return std::nullopt;
  const double margin = std::max(request.tolerance, 100 * epsilon<T>) * (s.empty() ? request.noise : s[0]);
  if (found < request.count) return request.noise + margin;
  if (!from_random) return s.back() + margin;
  // Lanczos from a random vector misses only further copies of its values, and copies of the last do not matter.
  const auto larger = std::find_if(s.rbegin(), s.rend(), [&](double value) { return value > s.back() + 2 * margin; });
  return larger == s.rend() ? std::nullopt : std::optional(s.back() + (*larger - s.back()) / 2);
}

template <class T>
Matrix<T> turned_guesses(Search<T>& search, Operand<T> start) {
  if (start.cols == 0) return {};
  Matrix<T> guesses = copy_of<T>(start, unit_scale(largest_finite_entry<T>(start, "start")));
  if (!search.is_turned()) return guesses;
  Matrix<T> images(search.cols(), start.cols);
  search.multiply_adjoint(guesses, images);
  return images;
}

}  // namespace

template <class T>
LinearOperator<T> dense_operator(AnyLayout<T> a) {
  return {a.rows, a.cols, [a](ConstView<T> x, View<T> y, bool adjoint) { multiply(y, adjoint ? a.adjoint() : a, x); }};
}

template <class T>
Triplets<T> leading_triplets(const LinearOperator<T>& a, const TripletRequest& request, AnyLayout<T> start) {
  Search<T> search(a, request);
  const Index count = search.request().count;
  if (count == 0) return {Matrix<T>(a.rows, 0), {}, Matrix<T>(a.cols, 0), {}, 0, true};
  search.seed_from_matrix();
  const bool by_lanczos = request.method == TripletMethod::lanczos;
  Found<T> found;
  Triplets<T>& result = found.wanted;
  for (Matrix<T> guesses = turned_guesses(search, start);;) {
    found = {};
    found = by_lanczos ? lanczos_triplets<T>(search, guesses) : recursive_triplets<T>(search, guesses);
    const std::optional<double> level = level_to_probe(search, result.s, by_lanczos && guesses.empty());
    if (!result.converged || !level) break;
    const std::optional<Matrix<T>> missed = probe_above<T>(search, found, *level);
    result.converged = missed && missed->empty();
    if (!missed || result.converged || search.exhausted()) break;

    const Index kept = std::min(result.v.cols(), count - 1);
    guesses = Matrix<T>(search.cols(), kept + 1);
    copy(result.v.left(kept), guesses.left(kept));
    copy(*missed, guesses.from(0, kept));
  }
  result.products = search.products();
  if (search.is_turned()) std::swap(result.u, result.v);
  return std::move(result);
}

#define INSTANTIATE(T)                                    \
  template decltype(dense_operator<T>) dense_operator<T>; \
  template decltype(leading_triplets<T>) leading_triplets<T>;
GRAMIAN_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace gramian
