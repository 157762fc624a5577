// LAPACK's symbols, for preloading or linking. Each call is offered to the core, and otherwise goes to the host.
#include <dlfcn.h>
#include <fcntl.h>
#include <pthread.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cctype>
#include <cstdio>
#include <cstdlib>
#include <cstring>

#include "doors/host.hpp"
#include "doors/level.hpp"
#include "gramian/lapack/request.hpp"

namespace gramian::lapack {
namespace {

/// One record of the file that `GRAMIAN_LAPACK_COUNTS` names. It is shared by all processes, and outlives a crash.
struct Tally {
  char routine[16];
  std::uint64_t served;
  std::uint64_t passed_on;
};

constexpr char types[] = "sdcz";
constexpr std::size_t tally_bytes = 4096;

struct Setup {
  decltype(gramian_lapack)* serve;
  Tally* tallies;
  bool any_size;
};

Tally* map_tallies() {
  const char* path = std::getenv("GRAMIAN_LAPACK_COUNTS");
  const int file = path != nullptr ? open(path, O_RDWR | O_CLOEXEC) : -1;
  if (file < 0) return nullptr;
  const bool is_whole = lseek(file, 0, SEEK_END) == tally_bytes;
  void* tallies = is_whole ? mmap(nullptr, tally_bytes, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0) : MAP_FAILED;
  close(file);
  return tallies != MAP_FAILED ? static_cast<Tally*>(tallies) : nullptr;
}

/// Made at the first call, so that a process that never calls LAPACK loads nothing more.
const Setup& setup() {
  static Setup made;
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  pthread_once(&once, [] {
    const char* any_size = std::getenv("GRAMIAN_LAPACK_ANY_SIZE");
    made = {reinterpret_cast<decltype(gramian_lapack)*>(find_in_best_level("gramian_lapack")), map_tallies(),
            any_size != nullptr && std::strcmp(any_size, "1") == 0};
  });
  return made;
}

struct Symbol {
  const char* name;
  const char* routine;
  Driver driver;
  bool is_wide;
};

void count(const Symbol& symbol, bool is_served) {
  if (setup().tallies == nullptr) return;
  Tally& tally = setup().tallies[4 * static_cast<int>(symbol.driver) + (std::strchr(types, *symbol.routine) - types)];
  if (*tally.routine == '\0') std::strncpy(tally.routine, symbol.routine, sizeof tally.routine - 1);
  __atomic_add_fetch(is_served ? &tally.served : &tally.passed_on, 1, __ATOMIC_RELAXED);
}

/// The hosts of the last few places from which this thread called.
Host host_for(const Symbol& symbol, const void* caller) {
  struct Known {
    const Symbol* symbol;
    const void* caller;
    Host host;
  };
  constexpr int capacity = 64;
  static thread_local Known known[capacity];
  static thread_local int oldest = 0;
  for (const Known& entry : known) {
    if (entry.symbol == &symbol && entry.caller == caller) return entry.host;
  }
  const Host host = find_host(symbol.name, caller);
  known[oldest] = {&symbol, caller, host};
  oldest = (oldest + 1) % capacity;
  return host;
}

/// With no host to do it, through the program's XERBLA if it has one.
void report_wrong_argument(const Symbol& symbol, std::int64_t position) {
  char name[8] = {};
  for (int i = 0; symbol.routine[i] != '\0'; ++i) name[i] = static_cast<char>(std::toupper(symbol.routine[i]));
  const auto narrow = static_cast<std::int32_t>(position);
  using Xerbla = void (*)(const char*, const void*, std::size_t);
  if (const auto xerbla = reinterpret_cast<Xerbla>(dlsym(RTLD_DEFAULT, symbol.is_wide ? "xerbla_64_" : "xerbla_"))) {
    return xerbla(name, symbol.is_wide ? static_cast<const void*>(&position) : &narrow, std::strlen(name));
  }
  std::fprintf(stderr, "gramian: argument %d of %s has an illegal value\n", narrow, name);
}

/// Returns the host's routine if the call is to go there. INFO is the last argument.
void* offer(const Symbol& symbol, const void* caller, void* const* arguments, int argument_count) {
  const Host host = host_for(symbol, caller);
  const bool is_plain = std::strncmp(symbol.name, "scipy_", 6) != 0;
  const bool is_wide = symbol.is_wide || (is_plain && host.has_wide_integers);
  const Request request{symbol.driver, *symbol.routine, is_wide, host.routine != nullptr, setup().any_size, arguments};
  const Answer answer = setup().serve != nullptr ? setup().serve(&request) : Answer{Outcome::declined, 1};
  const bool is_passed_on = request.has_host && answer.outcome != Outcome::served;
  if (answer.outcome != Outcome::query) count(symbol, !is_passed_on);
  if (is_passed_on) return host.routine;

  void* info = arguments[argument_count - 1];
  if (is_wide) {
    *static_cast<std::int64_t*>(info) = answer.info;
  } else {
    *static_cast<std::int32_t*>(info) = answer.info;
  }
  if (answer.info < 0) report_wrong_argument(symbol, -answer.info);
  return nullptr;
}

/// Fortran passes the lengths of strings after the other arguments. No routine here has more than two, of one letter.
template <class... Pointers>
void enter(const Symbol& symbol, const void* caller, Pointers... pointers) {
  void* const arguments[] = {pointers...};
  if (void* host = offer(symbol, caller, arguments, sizeof...(pointers))) {
    reinterpret_cast<void (*)(Pointers..., std::size_t, std::size_t)>(host)(pointers..., 1, 1);
  }
}

}  // namespace

#define LIST_11(P) P a1, P a2, P a3, P a4, P a5, P a6, P a7, P a8, P a9, P a10, P a11
#define LIST_13(P) LIST_11(P), P a12, P a13
#define LIST_14(P) LIST_13(P), P a14
#define LIST_15(P) LIST_14(P), P a15

#define EXPORT_SYMBOL(name, routine, driver, is_wide, LIST)                   \
  extern "C" __attribute__((visibility("default"))) void name(LIST(void*)) {  \
    static constexpr Symbol symbol{#name, #routine, Driver::driver, is_wide}; \
    enter(symbol, __builtin_return_address(0), LIST());                       \
  }

#define EXPORT(routine, driver, LIST)                             \
  EXPORT_SYMBOL(routine##_, routine, driver, false, LIST)         \
  EXPORT_SYMBOL(routine##_64_, routine, driver, true, LIST)       \
  EXPORT_SYMBOL(scipy_##routine##_, routine, driver, false, LIST) \
  EXPORT_SYMBOL(scipy_##routine##_64_, routine, driver, true, LIST)

#define EXPORT_ALL_TYPES(real, complex, REAL_LIST, COMPLEX_LIST) \
  EXPORT(s##real, complex, REAL_LIST)                            \
  EXPORT(d##real, complex, REAL_LIST)                            \
  EXPORT(c##complex, complex, COMPLEX_LIST)                      \
  EXPORT(z##complex, complex, COMPLEX_LIST)

EXPORT_ALL_TYPES(gesvd, gesvd, LIST_14, LIST_15)
EXPORT_ALL_TYPES(gesdd, gesdd, LIST_14, LIST_15)
EXPORT_ALL_TYPES(gelsd, gelsd, LIST_14, LIST_15)
EXPORT_ALL_TYPES(gees, gees, LIST_15, LIST_15)
EXPORT_ALL_TYPES(geev, geev, LIST_14, LIST_14)
EXPORT_ALL_TYPES(syevd, heevd, LIST_11, LIST_13)
EXPORT_ALL_TYPES(trsyl, trsyl, LIST_13, LIST_13)

}  // namespace gramian::lapack
