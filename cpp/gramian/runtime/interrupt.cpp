#include "gramian/runtime/interrupt.hpp"

#include <chrono>
#include <future>
#include <system_error>
#include <thread>

#include "gramian/runtime/float_mode.hpp"

namespace gramian {
namespace {

using Clock = std::chrono::steady_clock;
constexpr std::chrono::milliseconds interval{100};

struct Watch {
  bool (*should_stop)() = nullptr;
  const std::atomic<bool>* abandoned = nullptr;
  Clock::time_point next_question;
};
thread_local Watch this_thread;

}  // namespace

void poll_interrupt() {
  Watch& watch = this_thread;
  if (watch.abandoned != nullptr && watch.abandoned->load(std::memory_order_relaxed)) throw Interrupted();
  if (watch.should_stop == nullptr) return;
  const auto now = Clock::now();
  if (now < watch.next_question) return;
  watch.next_question = now + interval;
  const FlushSubnormals callers_mode(false);
  if (watch.should_stop()) throw Interrupted();
}

InterruptScope::InterruptScope(bool (*should_stop)()) : outer_(this_thread.should_stop) {
  this_thread.should_stop = should_stop;
}

InterruptScope::~InterruptScope() { this_thread.should_stop = outer_; }

void run_interruptibly(const std::function<void()>& task) {
  std::packaged_task<void()> job(task);
  std::future<void> outcome = job.get_future();
  try {
    std::thread(std::move(job)).detach();
  } catch (const std::system_error&) {  // No thread is to be had.
    return task();
  }
  while (outcome.wait_for(interval) != std::future_status::ready) poll_interrupt();
  outcome.get();
}

void watch_for_abandonment(const std::atomic<bool>* flag) { this_thread.abandoned = flag; }

}  // namespace gramian
