// A dense model E x' = A x + B u, solved for its derivatives.
#pragma once

#include "gramian/systems/model.hpp"

namespace gramian {

/// A model without E, in states z. With a regular E they are x, and the maps are empty.
template <class T>
struct ExplicitForm {
  Model<T> model;
  Dense<T> states;       ///< x = `states` z + `direct` u.
  Dense<T> direct;       ///< The part of x that follows u at once.
  Dense<T> coordinates;  ///< z = `coordinates` x.
};

/// Eliminates the algebraic equations of a singular E. Throws if the index is above 1.
template <class T>
ExplicitForm<T> explicit_form(const Model<T>& g, const Dense<T>& e);

Error higher_index();

}  // namespace gramian
