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
    : apply_(std::move(apply)), size_(size), width_(width), kept_(most + width) {
  const Index columns = kept_ + width * std::max<Index>(5, ceil_div(most + 8, width));
  require_memory(volume(2, size, columns + width, sizeof(Complex)), "the Krylov basis");
  v_.resize(std::max(size, columns + width), columns + width);
  h_.setZero(columns + width, columns);
  v_.leftCols(width) = orthonormalized(image_of(generic_matrix<Complex>(size, width)));
}

/// An operator that is smaller than the basis is padded with zeros.
Dense<Complex> KrylovSchur::image_of(const Dense<Complex>& x) const {
  if (v_.rows() == size_) return apply_(x);
  return above<Complex>(apply_(x.topRows(size_)), Dense<Complex>::Zero(v_.rows() - size_, x.cols()));
}

void KrylovSchur::cycle() {
  while (filled_ + width_ <= h_.cols()) expand();
  restart();
}

Dense<Complex> KrylovSchur::outside(const Dense<Complex>& x, Index known) const {
  return x - v_.leftCols(known) * (v_.leftCols(known).adjoint() * x);
}

/// Where an image brings nothing new, any other direction has to do.
Dense<Complex> KrylovSchur::next_direction(const Dense<Complex>& image, Index known) const {
  Dense<Complex> x = outside(outside(image, known), known);
  if (size_of(x) <= 4 * eps * size_of(image)) {
    x = outside(generic_matrix<Complex>(v_.rows() + known, 1).bottomRows(v_.rows()), known);
  }
  return orthonormalized(outside(x, known));
}

void KrylovSchur::expand() {
  poll_interrupt();
  const Index known = filled_ + width_;
  const Dense<Complex> image = image_of(v_.middleCols(filled_, width_));
  require_in_range(image, "the search for poles overflows");
  const Dense<Complex> fresh = outside(orthonormalized(outside(image, known)), known);
  if (singular_values(fresh).minCoeff() > 0.5) {
    v_.middleCols(known, width_) = orthonormalized(fresh);
  } else {
    for (Index j = 0; j < width_; ++j) v_.col(known + j) = next_direction(image.col(j), known + j);
  }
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
         1e-14 * std::abs(h_(count - 1, count - 1)) + 4 * eps * norm();
}

}  // namespace gramian
