// A search of the whole unstable region for poles of a sparse model.
#pragma once

#include "gramian/large/eigenproblem.hpp"

namespace gramian {

/// When a search gives up.
struct SurveyLimits {
  Index shifts;
  Index unstable_poles;
};

struct Survey {
  std::vector<Pole> poles;  ///< Some may be stable.
  bool is_complete = true;  ///< Whether all the others are stable.

  Index unstable_count() const;
};

/// Sets aside the poles that it finds. It overlooks an unstable one with a probability of about 1e-6.
Survey survey_poles(Eigenproblem& problem, SurveyLimits limits);

}  // namespace gramian
