// The two-stage reduction of Grosser and Lang (1999).
#include "gramian/dense/copy.hpp"
#include "gramian/dense/qr.hpp"
#include "gramian/runtime/interrupt.hpp"
#include "gramian/svd/bidiagonalize.hpp"
#include "gramian/svd/crossovers.hpp"

namespace gramian {
namespace {

constexpr Index width = crossover::band_width;

/// Leaves in the main diagonal and the `width` above it a band matrix with the singular values of A.
template <class T>
void reduce_to_band(View<T> a) {
  const Index n = a.cols();
  const Matrix<T> row_panel(std::max(n, width), width);
  for (Index k = 0; k < n; k += width) {
    const Range panel{k, std::min(n, k + width)};
    const Range later{panel.end, n};
    const Matrix<T> t(panel.size(), panel.size());
    const Matrix<T> r(panel.size(), panel.size());
    const View<T> columns = a.from(k, k).left(panel.size());
    factor_panel<T>(columns, t, r);
    BlockReflector<T>{columns, t}.apply_adjoint(a.from(k, later.begin));
    copy(r, a.block(panel, panel));
    if (later.size() == 0) break;

    const View<T> rows = row_panel.top(later.size());
    const Index depth = std::min(width, later.size());
    row_panel.row_range({depth, width}).set_zero();  // The last panel is padded to a square.
    copy(a.block(panel, later).adjoint(), rows);
    factor_panel<T>(row_panel.top(std::max(width, later.size())), t, r);
    copy(r.top(depth).adjoint(), a.block(k, later.begin, width, depth));
    BlockReflector<T>{rows, t}.apply_on_right(a.from(later.begin, later.begin));
  }
}

/// Moves the band to the start of the memory of A. There its columns overlap, except for the band and its bulges:
/// `width` entries down and twice that up.
template <class T>
View<T> compact_band(View<T> a) {
  const Index n = a.cols();
  const View<T> band(a.data(), n, n, std::min(3 * width, a.stride()));
  for (Index j = 0; j < n; ++j) {
    const Range kept{std::max<Index>(0, j - width), j + 1};
    T entries[width + 1];
    std::copy_n(&a(kept.begin, j), kept.size(), entries);
    std::fill(&band(std::max<Index>(0, j - 2 * width), j), &band(std::min(n - 1, j + width), j) + 1, T(0));
    std::copy_n(entries, kept.size(), &band(kept.begin, j));
  }
  return band;
}

/// Clears row `first` beyond its bidiagonal entry, and chases the bulge that this makes off the end.
/// Only the leading row and column of each bulge are cleared; the next sweep takes the next ones.
template <class T>
void clear_row(View<T> band, Index first) {
  const Index n = band.cols();
  T v[width];
  for (Index row = first, k = first + 1; k < n; row = k, k += width) {
    const Range block{k, std::min(n, k + width)};
    for (Index j = 0; j < block.size(); ++j) v[j] = conjugate(std::exchange(band(row, k + j), 0));
    const Reflection<T> right = make_reflector(v, block.size());
    band(row, k) = right.beta;
    reflect_rows(band.block({row + 1, block.end}, block), v, right.tau);

    for (Index i = 0; i < block.size(); ++i) v[i] = std::exchange(band(k + i, k), 0);
    const Reflection<T> left = make_reflector(v, block.size());
    band(k, k) = left.beta;
    reflect_columns(band.block(block, {k + 1, std::min(n, block.end + width)}), v, conjugate(left.tau));
  }
}

}  // namespace

template <class T>
Bidiagonal bidiagonalize_through_band(View<T> a) {
  const Index n = a.cols();
  reduce_to_band(a);
  const View<T> band = compact_band(a);
  Bidiagonal b(n);
  for (Index i = 0; i < n; ++i) {
    poll_interrupt();
    clear_row(band, i);
    b.d[i] = std::real(band(i, i));
    if (i + 1 < n) b.e[i] = std::real(band(i, i + 1));
  }
  return b;
}

#define INSTANTIATE(T) template decltype(bidiagonalize_through_band<T>) bidiagonalize_through_band<T>;
GRAMIAN_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace gramian
