#include "doors/host.hpp"

#include <dlfcn.h>
#include <link.h>

#include <climits>
#include <cstdint>
#include <cstdio>

namespace gramian::lapack {
namespace {

Dl_info library_at(const void* address) {
  Dl_info library{};
  return dladdr(address, &library) != 0 ? library : Dl_info{};
}

/// Looks in a loaded library and in those that it needs. One in which the symbol is found is kept from being unloaded.
void* find_from(const char* path, const char* symbol) {
  static const char own_marker = 0;
  void* library = path != nullptr && *path != '\0' ? dlopen(path, RTLD_LAZY | RTLD_NOLOAD) : nullptr;
  if (library == nullptr) return nullptr;
  void* found = dlsym(library, symbol);
  if (found != nullptr && library_at(found).dli_fbase != library_at(&own_marker).dli_fbase) return found;
  dlclose(library);
  return nullptr;
}

/// The loader's list is locked while it is walked, so each path is copied out before its library is opened.
void* find_anywhere(const char* symbol) {
  struct Search {
    int skipped;
    char path[PATH_MAX];
  };
  const auto copy_path = [](dl_phdr_info* library, size_t /*size*/, void* state) {
    Search& search = *static_cast<Search*>(state);
    if (search.skipped-- > 0) return 0;
    std::snprintf(search.path, sizeof search.path, "%s", library->dlpi_name);
    return 1;
  };
  for (int index = 0;; ++index) {
    Search search{index, {}};
    if (dl_iterate_phdr(copy_path, &search) == 0) return nullptr;
    if (void* found = find_from(search.path, symbol)) return found;
  }
}

/// LAPACK's ILAVER writes its version, over half of each of these numbers or over all of it.
bool has_wide_integers(void* routine) {
  using Version = void (*)(std::int64_t*, std::int64_t*, std::int64_t*);
  const auto version = reinterpret_cast<Version>(find_from(library_at(routine).dli_fname, "ilaver_"));
  std::int64_t parts[] = {-1, -1, -1};
  if (version != nullptr) version(&parts[0], &parts[1], &parts[2]);
  return parts[0] >= 0 && parts[0] < 100;
}

}  // namespace

/// In the order of the dynamic linker: the global libraries, and then those that were loaded for the caller alone.
/// After a tail call, or from generated code, the return address is no guide.
Host find_host(const char* symbol, const void* caller) {
  void* routine = dlsym(RTLD_NEXT, symbol);
  if (routine == nullptr) routine = find_from(library_at(caller).dli_fname, symbol);
  if (routine == nullptr) routine = find_anywhere(symbol);
  const Host host{routine, routine != nullptr && has_wide_integers(routine)};
  dlerror();  // The program must not find our failed searches there.
  return host;
}

}  // namespace gramian::lapack
