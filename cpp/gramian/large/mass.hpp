// Equations in the E of a sparse model, which may be singular. Nothing is inverted, and no null space is formed.
#pragma once

#include "gramian/sparse/pencil.hpp"
#include "gramian/systems/model.hpp"

namespace gramian {

/// About the size of the largest pole, from the rows of A and E.
template <class T>
double fastest_rate(const Model<T>& g);

/// With s far beyond the poles, r -> r - s E (s E - A)^-1 r wipes out the part of r in the range of E, and leaves the
/// part that acts on the algebraic equations. It settles only if the index is at most 1.
template <class T>
class MassSolver {
 public:
  /// The model must outlive this. Throws if its index is above 1.
  explicit MassSolver(const Model<T>& g);

  bool is_singular() const { return is_singular_; }
  /// The same transfer function from a B and a C that miss the algebraic equations, so that D is G at infinity.
  Model<T> differential_part() const;
  /// The X with E X = W that satisfies the algebraic equations, for W in the range of E.
  Dense<T> solve(const Dense<T>& w) const;
  /// The part of the state that follows a forcing at once.
  Dense<T> direct_states(const Dense<T>& forcing) const;

 private:
  struct Sifted {
    Dense<T> rest;
    Dense<T> preimage;  // Under E, of what was taken out.
    bool has_settled = false;
  };
  Sifted sift(const Dense<T>& given, bool adjoint = false) const;

  const Model<T>& g_;
  std::unique_ptr<Pencil<T>> pencil_;
  ShiftedLu<T> lu_;
  double point_ = 0;
  bool is_singular_ = false;
};

}  // namespace gramian
