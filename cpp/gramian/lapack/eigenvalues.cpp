// gees, geev, and heevd with its real twin syevd.
#include <memory>

#include "gramian/dense/copy.hpp"
#include "gramian/hermitian/eigh.hpp"
#include "gramian/lapack/call.hpp"
#include "gramian/lapack/crossovers.hpp"
#include "gramian/schur/blocks.hpp"
#include "gramian/schur/eigenvectors.hpp"

namespace gramian::lapack {
namespace {

/// A real driver has two arrays for them, so its later arguments lie one place further on.
template <class T>
constexpr int after_values = is_complex<T> ? 0 : 1;

template <class T>
void write_values(const Call& call, int position, const std::vector<Complex>& values) {
  for (std::size_t i = 0; i < values.size(); ++i) {
    call.array<T>(position)[i] = narrowed<T>(static_cast<Eigenvalue<T>>(values[i]));
    if constexpr (!is_complex<T>) call.array<T>(position + 1)[i] = static_cast<T>(values[i].imag());
  }
}

/// The verdicts of the caller's SELECT. A real pair is selected if either half is.
template <class T>
std::unique_ptr<bool[]> selected(void* select, const std::vector<Complex>& values) {
  auto marks = std::make_unique<bool[]>(values.size());
  for (std::size_t i = 0; i < values.size(); ++i) {
    auto value = static_cast<Eigenvalue<T>>(values[i]);
    if constexpr (is_complex<T>) {
      marks[i] = reinterpret_cast<int (*)(T*)>(select)(&value) != 0;
    } else {
      T parts[] = {value.real(), value.imag()};
      marks[i] = reinterpret_cast<int (*)(T*, T*)>(select)(&parts[0], &parts[1]) != 0;
      if (value.imag() < 0) marks[i - 1] = marks[i] = marks[i - 1] || marks[i];
    }
  }
  return marks;
}

/// They are the right vectors of A^H, whose Schur form has the conjugate eigenvalues in reverse order.
template <class T>
void write_left_vectors(const SchurForm<T>& form, View<T> to) {
  const Index n = to.cols();
  const Matrix<T> reversed = eigenvectors(adjoint_schur(form.view()).view());
  for (Index k = 0, size = 0; k < n; k += size) {
    size = block_size_from<T>(form.t, k);
    copy<T>(reversed.col_range({n - k - size, n - k}), to.col_range({k, k + size}));
    if (size == 2) rescale<T>(to.col_range({k + 1, k + 2}), -1);
  }
}

}  // namespace

template <class T>
void gees(Call& call) {
  const bool wants_vectors = call.letter(1, "NV") == 'V';
  const bool sorts = call.letter(2, "NS") == 'S';
  const Index n = call.size(4);
  const View<T> a = call.matrix<T>(5, n, n);
  const View<T> vectors = call.matrix_if<T>(wants_vectors, 9 + after_values<T>, n, n);
  call.workspace<T>(11 + after_values<T>, (is_complex<T> ? 2 : 3) * n);
  if (!call.is_ours(n, smallest::schur)) return;

  const SchurForm<T> form = unitary_schur<T>(a);
  void* const select = call.array<void>(3);
  if (sorts) reorder_schur<T>(form.t, form.z, selected<T>(select, schur_eigenvalues<T>(form.t)).get());
  const std::vector<Complex> values = schur_eigenvalues<T>(form.t);
  Index count = 0;
  if (sorts) {  // Reordering may have carried a pair across the edge of the selection.
    const auto marks = selected<T>(select, values);
    count = std::count(marks.get(), marks.get() + n, true);
    if (!std::is_sorted(marks.get(), marks.get() + n, std::greater<>())) call.warn(n + 2);
  }
  copy<T>(form.t, a);
  if (wants_vectors) copy<T>(form.z, vectors);
  call.set_integer(7, count);
  write_values<T>(call, 8, values);
}

template <class T>
void geev(Call& call) {
  const bool wants_left = call.letter(1, "NV") == 'V';
  const bool wants_right = call.letter(2, "NV") == 'V';
  const Index n = call.size(3);
  const View<T> a = call.matrix<T>(4, n, n);
  const View<T> left = call.matrix_if<T>(wants_left, 7 + after_values<T>, n, n);
  const View<T> right = call.matrix_if<T>(wants_right, 9 + after_values<T>, n, n);
  call.workspace<T>(11 + after_values<T>, (is_complex<T> ? 2 : wants_left || wants_right ? 4 : 3) * n);
  if (!call.is_ours(n, smallest::schur)) return;

  if (!wants_left && !wants_right) return write_values<T>(call, 6, eigenvalues<T>(a));
  const Eigenpairs<T> pairs = eigenpairs<T>(a);
  if (wants_left) write_left_vectors(pairs.form, left);
  if (wants_right) copy<T>(pairs.vectors, right);
  write_values<T>(call, 6, pairs.values);
}

template <class T>
void heevd(Call& call) {
  const bool wants_vectors = call.letter(1, "NV") == 'V';
  const bool is_lower = call.letter(2, "UL") == 'L';
  const Index n = call.size(3);
  const View<T> a = call.matrix<T>(4, n, n);
  const auto length = [&](Index without, Index with) { return n <= 1 ? 1 : wants_vectors ? with : without; };
  if constexpr (is_complex<T>) {
    call.workspace<T>(7, length(n + 1, 2 * n + n * n));
    call.workspace<Real<T>>(9, length(n, 1 + 5 * n + 2 * n * n));
  } else {
    call.workspace<T>(7, length(2 * n + 1, 1 + 6 * n + 2 * n * n));
  }
  call.workspace<Index>(is_complex<T> ? 11 : 9, length(1, 3 + 5 * n));
  if (!call.is_ours(n, wants_vectors ? smallest::hermitian : smallest::hermitian_values)) return;

  const Matrix<T> vectors = eigh<T>(is_lower ? Operand<T>(a) : a.adjoint(), call.array<Real<T>>(6), wants_vectors);
  if (wants_vectors) copy<T>(vectors, a);
}

#define INSTANTIATE(T)          \
  template void gees<T>(Call&); \
  template void geev<T>(Call&); \
  template void heevd<T>(Call&);
GRAMIAN_FOR_ALL_SCALARS(INSTANTIATE)
#undef INSTANTIATE

}  // namespace gramian::lapack
