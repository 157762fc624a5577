// Lanczos vectors from a random unit start r are polynomials in the matrix, times r. A singular vector with the
// value s and the weight c in r therefore has the weight c p(s) in a Lanczos vector, which cannot exceed 1. Beyond
// their roots the polynomials grow, so once p(level) is huge, any value above `level` has an unbelievably small c.
// If instead p(level) changes sign, a Ritz value has passed `level`. (After Hochstenbach 2013.)
#include "gramian/adaptive/search.hpp"
#include "gramian/dense/copy.hpp"
#include "gramian/dense/vectors.hpp"

namespace gramian {
namespace {

constexpr double risk = 1e-6;

/// A Lanczos vector, with the value of its polynomial at the level.
template <class T>
struct Side {
  Matrix<T> vector;
  double polynomial = 0;
};

template <class T>
std::optional<Matrix<T>> probe_beside(Search<T>& search, ConstView<T> v, double level) {
  const double convincing = std::sqrt(static_cast<double>(search.cols())) / risk;
  Side<T> sides[2] = {{Matrix<T>(search.cols(), 1), 1}, {Matrix<T>::zero(search.rows(), 1), 0}};
  const View<T> start = sides[0].vector;
  search.randomize(start);
  for (int pass = 0; pass < 2; ++pass) project_out(v, start);
  rescale(start, 1 / frobenius_norm<T>(start));
  Matrix<T> filtered = copy_of<T>(start);  // Its Rayleigh quotient is above the level when the sign changes.
  const Matrix<T> space(search.rows(), 1);

  double coupling = 0;
  for (bool rightwards = false; !search.exhausted(); rightwards = !rightwards) {
    const Side<T>& from = sides[rightwards ? 1 : 0];
    Side<T>& to = sides[rightwards ? 0 : 1];
    const View<T> next = space.top(to.vector.rows());
    rightwards ? search.multiply_adjoint(from.vector, next) : search.multiply(from.vector, next);
    add_scaled(next.data(), -coupling, to.vector.data(), next.rows());
    if (rightwards && frobenius_norm<T>(project_out(v, next)) > frobenius_norm<T>(next)) project_out(v, next);

    const double numerator = level * from.polynomial - coupling * to.polynomial;
    coupling = frobenius_norm<T>(next);
    if (numerator < 0) return filtered;
    if (numerator >= convincing * coupling) return Matrix<T>();
    to.polynomial = numerator / coupling;
    copy(next, to.vector, unit_scale(coupling));
    rescale<T>(to.vector, 1 / (coupling * unit_scale(coupling)));
    if (rightwards) add_scaled(filtered.data(), to.polynomial, to.vector.data(), next.rows());
  }
  return std::nullopt;
}

struct Deflation {
  Index count = 0;
  double level;
};

/// How many spare triplets to leave out of the probe, which then ends sooner, and the lower level that makes up for
/// their residuals. By a Schur complement, each takes (s r)^2 / (level^2 - s^2) off the square of the level.
template <class T>
Deflation affordable_deflation(const SpareTriplets<T>& spare, double level) {
  if (spare.s.empty() || !(spare.s[0] < level)) return {0, level};
  const double allowance = (1 - abs2(spare.s[0] / level)) / 4;  // Little is lost even if nothing is gained.
  Index count = 0;
  double taken = 0;
  for (; count < spare.v.cols(); ++count) {
    const double share = spare.s[count] / level;
    const double price = abs2(share * (spare.residuals[count] / level)) / (1 - abs2(share));
    if (!(taken + price <= allowance)) break;
    taken += price;
  }
  return {count, level * std::sqrt(1 - taken)};
}

}  // namespace

template <class T>
std::optional<Matrix<T>> probe_above(Search<T>& search, const Found<T>& found, double level) {
  const ConstView<T> v = found.wanted.v;
  const Deflation deflation = affordable_deflation(found.spare, level);
  if (deflation.count > 0 && v.cols() + deflation.count < search.cols()) {
    const Matrix<T> known(v.rows(), v.cols() + deflation.count);
    copy(v, known.left(v.cols()));
    copy(found.spare.v.left(deflation.count), known.from(0, v.cols()));
    std::optional<Matrix<T>> above = probe_beside<T>(search, known, deflation.level);
    if (!above || above->empty()) return above;
  }
  return probe_beside(search, v, level);
}

#define INSTANTIATE(T) template decltype(probe_above<T>) probe_above<T>;
GRAMIAN_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace gramian
