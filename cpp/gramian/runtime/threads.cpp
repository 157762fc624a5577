#include "gramian/runtime/threads.hpp"

#include <pthread.h>
#include <sched.h>

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstdlib>
#include <mutex>
#include <system_error>
#include <thread>

#include "gramian/runtime/float_mode.hpp"
#include "gramian/runtime/interrupt.hpp"

namespace gramian {
namespace {

constexpr double cycles_per_thread = 8000;  // Several times the cost of handing a task over.
constexpr int most_threads = 1024;
constexpr std::chrono::milliseconds idle_before_sleep{2};

thread_local bool inside_task = false;

int default_thread_count() {
  const char* setting = std::getenv("OMP_NUM_THREADS");
  const long asked = setting != nullptr ? std::strtol(setting, nullptr, 10) : 0;
  if (asked > 0) return static_cast<int>(std::min<long>(asked, most_threads));
#ifdef __linux__
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) return CPU_COUNT(&allowed);
#endif
  return std::max(1, static_cast<int>(std::thread::hardware_concurrency()));
}

std::atomic<int> thread_count{default_thread_count()};

/// Spins for some microseconds, and returns whether `ready` came true. If not, lets another thread run.
template <class Ready>
bool spin_briefly(const Ready& ready) {
  for (int spin = 0; spin < 400; ++spin) {
    if (ready()) return true;
#ifdef __SSE2__
    __builtin_ia32_pause();
#endif
  }
  std::this_thread::yield();
  return false;
}

/// One `parallel_for`. Task 0 is the caller's; the others go to whichever thread is free.
struct Job {
  Index count;
  void (*call)(const void*, Index);
  const void* task;
  int helpers = static_cast<int>(std::min<Index>(count, num_threads())) - 1;
  bool flush_subnormals = FlushSubnormals::active();
  std::atomic<Index> next{1};
  std::atomic<bool> failed{false};
  std::exception_ptr failure{};

  template <class Step>
  void attempt(const Step& step) noexcept {
    try {
      step();
    } catch (...) {
      if (!failed.exchange(true)) failure = std::current_exception();
    }
  }

  void work(Index first) noexcept {
    inside_task = true;
    watch_for_abandonment(&failed);
    attempt([&] {
      for (Index i = first; i < count && !failed; i = next++) call(task, i);
    });
    watch_for_abandonment(nullptr);
    inside_task = false;
  }
};

class Pool {
 public:
  /// A caller that finds the pool taken does all of its tasks itself.
  void run(Job& job) {
    if (job.helpers == 0 || taken_.exchange(true)) return job.work(0);
    hire(job.helpers);
    publish(job);
    job.work(0);
    job_ = nullptr;
    while (!spin_briefly([&] { return visitors_ == 0; })) job.attempt(poll_interrupt);
    taken_ = false;
  }

 private:
  void hire(int helpers) {
    try {
      for (; workers_ < helpers; ++workers_) std::thread(&Pool::serve, this, workers_).detach();
    } catch (const std::system_error&) {  // NOLINT(bugprone-empty-catch): fewer threads do the same tasks
    }
  }

  void publish(Job& job) {
    job_ = &job;
    ++generation_;
    if (sleepers_ == 0) return;
    const std::lock_guard<std::mutex> lock(mutex_);
    wake_.notify_all();
  }

  void await_generation_after(unsigned seen, bool spin) {
    const auto published = [&] { return generation_ != seen; };
    const auto bedtime = std::chrono::steady_clock::now() + idle_before_sleep;
    while (spin && std::chrono::steady_clock::now() < bedtime) {
      if (spin_briefly(published)) return;
    }
    std::unique_lock<std::mutex> lock(mutex_);
    ++sleepers_;
    wake_.wait(lock, published);
    --sleepers_;
  }

  [[noreturn]] void serve(int id) {
    for (;;) {
      const unsigned seen = generation_;
      ++visitors_;  // The job lives on its caller's stack, and the caller waits for visitors to leave.
      if (Job* job = job_; job != nullptr && id < job->helpers) {
        const FlushSubnormals mode(job->flush_subnormals);
        job->work(job->next++);
      }
      --visitors_;
      await_generation_after(seen, id + 1 < num_threads());
    }
  }

  std::atomic<bool> taken_{false};
  std::atomic<Job*> job_{nullptr};
  std::atomic<unsigned> generation_{0};
  std::atomic<int> visitors_{0};
  std::atomic<int> sleepers_{0};
  int workers_ = 0;
  std::mutex mutex_;
  std::condition_variable wake_;
};

// Never destroyed, since its threads run until the process ends. A forked child has none of them and starts anew.
Pool* pool = [] {
  pthread_atfork(nullptr, nullptr, [] { pool = new Pool; });
  return new Pool;
}();

}  // namespace

int num_threads() { return thread_count.load(std::memory_order_relaxed); }

void set_num_threads(int count) { thread_count = std::clamp(count, 1, most_threads); }

int threads_for(double cycles) {
  if (cycles < 2 * cycles_per_thread || inside_task) return 1;
  return static_cast<int>(std::min<double>(num_threads(), cycles / cycles_per_thread));
}

void detail::run_tasks(Index count, void (*call)(const void*, Index), const void* task) {
  if (count == 0 || inside_task) {
    for (Index i = 0; i < count; ++i) call(task, i);
    return;
  }
  Job job{count, call, task};
  pool->run(job);
  if (job.failure) std::rethrow_exception(job.failure);
}

}  // namespace gramian
