// The poles of a model, what they say of its stability, and its parts with different poles.
#pragma once

#include <string>

#include "gramian/equations/solvability.hpp"
#include "gramian/systems/model.hpp"

namespace gramian {

/// The Schur form of A, in units for the states that suit B and C too.
template <class T>
struct Modes {
  SchurForm<T> form;
  std::vector<Stability> verdicts;

  explicit Modes(const Model<T>& g);
  Modes(SchurForm<T> triangular, std::vector<Stability> known)
      : form(std::move(triangular)), verdicts(std::move(known)) {}

  Points poles() const { return schur_eigenvalues<T>(form.t); }
  std::vector<bool> where(Stability verdict) const;
  bool is_stable() const;
  /// Throws an error that names the unstable poles, and the `purpose` that they defeat.
  void require_stable(Time time, const std::string& purpose) const;

  /// Moves the marked poles to the front, and returns their number.
  Index put_first(const std::vector<bool>& marked);
  /// The model in the states of the form. Its poles on the stability boundary lie there exactly, since their entries
  /// no longer show the cancellation that put them there. Reorders the form.
  Model<T> triangular(const Model<T>& g);
};

/// G = `first` + `second`, where the first part has D.
template <class T>
struct Parts {
  Model<T> first;
  Model<T> second;
  Modes<T> first_modes;
  double coupling;  ///< About the factor by which separating them has magnified rounding errors.
};

/// The poles that are marked, and the others. With all or none marked, one part is `g` itself.
template <class T>
Parts<T> separate(const Model<T>& g, Modes<T> modes, const std::vector<bool>& marked);

/// The poles that are stable by more than `margin`, and the others.
template <class T>
Parts<T> separate_stable(const Model<T>& g, double margin = 0);

/// Makes upper triangular, with `value` all along its diagonal, a block of A that has no other eigenvalue but for
/// rounding. Nothing may lie to the left of the block or below it.
template <class T>
void restore_multiple_pole(Model<T>& g, Range block, T value);

/// Changes the states `block` to Q^H times them.
template <class T>
void rotate_states(Model<T>& g, Range block, const Dense<T>& q);

std::string list_poles(const Points& poles);

}  // namespace gramian
