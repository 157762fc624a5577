// QR steps with Wilkinson's shift. For values alone they work on the squares of the couplings and take no square
// roots (Pal, Walker and Kahan, in Parlett 1980).
#include "gramian/hermitian/tridiagonal.hpp"
#include "gramian/svd/unreduced.hpp"

namespace gramian {
namespace {

constexpr const char* failure = "the QR algorithm for the eigenvalues did not converge";

/// The square of a coupling so far below the largest entry that a bulge would underflow in passing it.
double impassable_square(const double* d, const double* e, Index size) {
  double largest = 0;
  for (Index i = 0; i < size; ++i) largest = std::max({largest, std::abs(d[i]), i + 1 < size ? std::abs(e[i]) : 0});
  return std::max(abs2(1e-140 * largest), safe_minimum<double>);
}

/// Sets to zero the last coupling that is negligible beside both of its neighbours, if there is one.
template <class Square>
bool split(const UnreducedBlock& b, double floor, const Square& square_of) {
  for (Index i = b.last() - 1; i >= 0; --i) {
    if (square_of(b.e(i)) > abs2(epsilon<double> / 2) * std::abs(b.d(i) * b.d(i + 1)) + floor) continue;
    b.e(i) = 0;
    return true;
  }
  return false;
}

/// The eigenvalue of the last two rows that is nearer to the last entry.
double wilkinson_shift(const UnreducedBlock& b, double coupling_square) {
  const double half_gap = (b.d(b.last() - 1) - b.d(b.last())) / 2;
  return b.d(b.last()) -
         coupling_square / (half_gap + std::copysign(std::sqrt(abs2(half_gap) + coupling_square), half_gap));
}

void sweep(const UnreducedBlock& b, Rotation* rotations) {
  double target = b.d(0) - wilkinson_shift(b, abs2(b.e(b.last() - 1)));
  double bulge = b.e(0);
  double e = b.e(0);
  for (Index i = 0; i < b.last(); ++i) {
    double length = 0;
    const Rotation r = rotations[i] = rotation_onto_axis(target, bulge, length);
    if (i > 0) b.e(i - 1) = length;
    const double slope = r.s * (b.d(i + 1) - b.d(i)) + 2 * r.c * e;
    b.d(i) += r.s * slope;
    b.d(i + 1) -= r.s * slope;
    target = r.c * slope - e;
    const double ahead = i + 1 < b.last() ? b.e(i + 1) : 0;
    bulge = r.s * ahead;
    e = r.c * ahead;
  }
  b.e(b.last() - 1) = target;
}

/// `c` and `s` are the squares of the cosine and the sine.
void sweep_on_squares(const UnreducedBlock& b) {
  const double shift = wilkinson_shift(b, b.e(b.last() - 1));
  double c = 1;
  double s = 0;
  double gamma = b.d(0) - shift;
  double pivot = abs2(gamma);
  for (Index i = 0; i < b.last(); ++i) {
    const double coupling = b.e(i);
    const double length = pivot + coupling;
    if (i > 0) b.e(i - 1) = s * length;
    const double old_c = std::exchange(c, pivot / length);
    s = coupling / length;
    const double old_gamma = std::exchange(gamma, c * (b.d(i + 1) - shift) - s * gamma);
    b.d(i) = old_gamma + (b.d(i + 1) - gamma);
    pivot = c > safe_minimum<double> ? abs2(gamma) * (length / pivot) : old_c * coupling;
  }
  b.e(b.last() - 1) = s * pivot;
  b.d(b.last()) = shift + gamma;
}

}  // namespace

void tridiagonal_qr(double* d, double* e, Index size, View<double> z) {
  const double floor = impassable_square(d, e, size);
  SweepQueue queue(z);
  std::vector<Rotation> rotations(size);
  iterate_on_unreduced(d, e, size, failure, [&](const UnreducedBlock& b) {
    if (split(b, floor, abs2<double>)) return;
    sweep(b, rotations.data());
    queue.push(b.sweep, rotations.data());
  });
  queue.finish();
  for (Index j = 0; j < size; ++j) renormalize(z.col(j), z.rows());
}

std::vector<double> tridiagonal_eigenvalues(Tridiagonal t) {
  const double floor = impassable_square(t.d.data(), t.e.data(), t.size());
  for (double& coupling : t.e) coupling *= coupling;
  iterate_on_unreduced(t.d.data(), t.e.data(), t.size(), failure, [&](const UnreducedBlock& b) {
    if (!split(b, floor, [](double square) { return square; })) sweep_on_squares(b);
  });
  return std::move(t.d);
}

}  // namespace gramian
