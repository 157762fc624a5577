#include "gramian/large/krylov_schur.hpp"

#include <memory>

#include "gramian/runtime/interrupt.hpp"

namespace gramian {
namespace {

/// Puts the `count` largest eigenvalues first, in falling order.
void sort_by_size(const SchurForm<Complex>& form, Index count) {
  const Index n = form.t.rows();
  const auto marked = std::make_unique<bool[]>(n);
  for (Index placed = 0; placed < count; ++placed) {
    Index best = placed;
    for (Index i = placed; i < n; ++i) {
      if (std::abs(form.t(i, i)) > std::abs(form.t(best, best))) best = i;
    }
    for (Index i = 0; i < n; ++i) marked[i] = i < placed || i == best;
    reorder_schur<Complex>(form.t, form.z, marked.get());
  }
}

}  // namespace

KrylovSchur::KrylovSchur(Operator apply, Index size, Index most, Index width)
    : apply_(std::move(apply)), width_(width), kept_(most + width) {
  const Index columns = kept_ + width * std::max<Index>(5, ceil_div(most + 8, width));
  require_memory(volume(2, size, columns + width, sizeof(Complex)), "the Krylov basis");
  v_.resize(size, columns + width);
  h_.setZero(columns + width, columns);
  v_.leftCols(width) = orthonormalized(apply_(generic_matrix<Complex>(size, width)));
}

void KrylovSchur::cycle() {
  while (filled_ + width_ <= h_.cols()) expand();
  restart();
}

void KrylovSchur::expand() {
  poll_interrupt();
  const Index known = filled_ + width_;
  const Dense<Complex> image = apply_(v_.middleCols(filled_, width_));
  require_in_range(image, "the search for poles overflows");
  Dense<Complex> fresh = image;
  for (int pass = 0; pass < 2; ++pass) {
    fresh = orthonormalized<Complex>(fresh - v_.leftCols(known) * (v_.leftCols(known).adjoint() * fresh));
  }
  v_.middleCols(known, width_) = fresh;
  h_.block(0, filled_, known + width_, width_) = v_.leftCols(known + width_).adjoint() * image;
  filled_ = known;
}

void KrylovSchur::restart() {
  const SchurForm<Complex> form = schur<Complex>(operand(h_.topLeftCorner(filled_, filled_)));
  sort_by_size(form, kept_);
  const Dense<Complex> z = mapped<Complex>(form.z).leftCols(kept_);
  const Dense<Complex> residuals = h_.block(filled_, 0, width_, filled_) * z;
  v_.leftCols(kept_) = v_.leftCols(filled_) * z;
  v_.middleCols(kept_, width_) = v_.middleCols(filled_, width_);
  h_.setZero();
  h_.topLeftCorner(kept_, kept_) = mapped<Complex>(form.t).topLeftCorner(kept_, kept_);
  h_.block(kept_, 0, width_, kept_) = residuals;
  filled_ = kept_;
}

Points KrylovSchur::values() const {
  Points values(kept_);
  for (Index i = 0; i < kept_; ++i) values[i] = h_(i, i);
  return values;
}

bool KrylovSchur::has_converged(Index count) const {
  return largest<Complex>(h_.block(kept_, 0, width_, count)) <=
         1e-14 * std::abs(h_(count - 1, count - 1)) + 4 * eps * std::abs(h_(0, 0));
}

}  // namespace gramian
