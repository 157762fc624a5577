// Time responses of sparse models, however stiff. They throw if they need more than `most_steps` steps of their own.
#pragma once

#include "gramian/systems/model.hpp"

namespace gramian {

/// The step or impulse responses of a continuous model at increasing times from zero on, side by side.
template <class T>
Dense<T> stepped_response(const Model<T>& g, const Vector& times, bool step, Index most_steps);

template <class T>
struct Trajectory {
  Dense<T> outputs;
  Dense<T> final_state;
};

/// The response to the columns of `inputs`, which are `dt` apart. In continuous time they are held, or else rise by
/// their `slopes`, if those have columns.
template <class T>
Trajectory<T> stepped_simulation(const Model<T>& g, double dt, const Dense<T>& inputs, const Dense<T>& slopes,
                                 const Dense<T>& start, Index most_steps);

}  // namespace gramian
