// Scoped control of how the processor treats subnormal results.
#pragma once

namespace gramian {

/// While one lives, this thread and the tasks that it starts flush subnormal results to zero, or do not.
/// Decaying quantities otherwise slow x86 arithmetic a hundredfold. Scale the data to near 1 before flushing.
class FlushSubnormals {
 public:
  explicit FlushSubnormals(bool flush = true);
  ~FlushSubnormals();
  FlushSubnormals(const FlushSubnormals&) = delete;
  FlushSubnormals& operator=(const FlushSubnormals&) = delete;

  static bool active();

 private:
  bool was_active_;
};

}  // namespace gramian
