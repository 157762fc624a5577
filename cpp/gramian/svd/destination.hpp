// Where singular vectors go. Every method works on the tall form of a matrix and makes vectors as columns.
#pragma once

#include "gramian/dense/copy.hpp"

namespace gramian {

/// The caller's U, or its V^H, seen as a matrix with a vector in each column.
template <class T>
struct Destination {
  View<T> view;
  bool holds_adjoint = false;

  bool wanted() const { return !view.empty(); }
  Index cols() const { return !wanted() ? 0 : holds_adjoint ? view.rows() : view.cols(); }

  Operand<T> vectors() const { return holds_adjoint ? view.adjoint() : Operand<T>(view); }

  void set(Index i, Index j, T value) const {
    if (holds_adjoint) {
      view(j, i) = conjugate(value);
    } else {
      view(i, j) = value;
    }
  }

  void write(Index i, Index j, ConstView<T> block) const {
    if (holds_adjoint) return copy(block.adjoint(), view.block(j, i, block.cols(), block.rows()));
    copy(block, view.block(i, j, block.rows(), block.cols()));
  }
};

/// An SVD to be computed, turned so that `a` has at least as many rows as columns.
template <class T>
struct TallProblem {
  Operand<T> a;
  Destination<T> left;
  Destination<T> right;
  bool is_flipped = false;  ///< Whether a square problem was replaced by its adjoint.

  static TallProblem of(Operand<T> a, View<T> u, View<T> vh) {
    if (a.rows >= a.cols) return {a, {u, false}, {vh, true}};
    return {a.adjoint(), {vh, true}, {u, false}};
  }

  TallProblem adjoint() const { return {a.adjoint(), right, left, !is_flipped}; }
};

}  // namespace gramian
