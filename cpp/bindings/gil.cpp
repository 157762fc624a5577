#include "bindings/gil.hpp"

#include <unistd.h>

namespace gramian::python {
namespace {

/// Python ends a daemon thread that asks for the GIL during shutdown by unwinding its stack, which would release
/// objects without the GIL. Such a thread sleeps here instead, until the process ends.
template <class Take>
__attribute__((noinline)) void take_or_sleep(const Take& take) {
  struct Guard {
    bool taken = false;
    ~Guard() {
      while (!taken) pause();
    }
  } guard;
  if (Py_IsInitialized() == 0 && PyGILState_GetThisThreadState() == nullptr) return;
  take();
  guard.taken = true;
}

}  // namespace

ReleaseGil::ReleaseGil() : state_(PyEval_SaveThread()) {}

ReleaseGil::~ReleaseGil() {
  take_or_sleep([&] { PyEval_RestoreThread(state_); });
}

HoldGil::HoldGil() {
  take_or_sleep([&] { state_ = PyGILState_Ensure(); });
}

HoldGil::~HoldGil() { PyGILState_Release(state_); }

bool signal_raised() {
  const HoldGil hold;
  return PyErr_Occurred() != nullptr || PyErr_CheckSignals() != 0;
}

}  // namespace gramian::python
