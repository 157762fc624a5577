// Running the core without the GIL, while Ctrl-C still works.
#pragma once

#include <Python.h>

#include "gramian/runtime/interrupt.hpp"

namespace gramian::python {

class ReleaseGil {
 public:
  ReleaseGil();
  ~ReleaseGil();
  ReleaseGil(const ReleaseGil&) = delete;
  ReleaseGil& operator=(const ReleaseGil&) = delete;

 private:
  PyThreadState* state_;
};

/// Takes the GIL back for a while, on a thread that released it.
class HoldGil {
 public:
  HoldGil();
  ~HoldGil();
  HoldGil(const HoldGil&) = delete;
  HoldGil& operator=(const HoldGil&) = delete;

 private:
  PyGILState_STATE state_{};
};

/// Runs Python's signal handlers, and returns whether one raised.
bool signal_raised();

template <class Work>
auto without_gil(const Work& work) {
  const ReleaseGil release;
  const InterruptScope scope(signal_raised);
  return work();
}

}  // namespace gramian::python
