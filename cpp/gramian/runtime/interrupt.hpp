// Cancellation of long calls.
#pragma once

#include <atomic>
#include <exception>
#include <functional>

namespace gramian {

class Interrupted : public std::exception {
 public:
  const char* what() const noexcept override { return "interrupted"; }
};

/// Throws `Interrupted` if the call has been cancelled. Every long loop calls this; it costs a clock reading.
void poll_interrupt();

/// While one lives, `poll_interrupt` on this thread asks `should_stop` about ten times a second.
class InterruptScope {
 public:
  explicit InterruptScope(bool (*should_stop)());
  ~InterruptScope();
  InterruptScope(const InterruptScope&) = delete;
  InterruptScope& operator=(const InterruptScope&) = delete;

 private:
  bool (*outer_)();
};

/// For work that cannot poll: waits for `task` on a thread of its own. After an interrupt the task is left to finish
/// alone, so it must own all that it uses.
void run_interruptibly(const std::function<void()>& task);

/// Makes `poll_interrupt` on this thread throw once `flag` is set; null ends that. For the thread pool.
void watch_for_abandonment(const std::atomic<bool>* flag);

}  // namespace gramian
