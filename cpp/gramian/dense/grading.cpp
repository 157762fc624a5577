#include "gramian/dense/grading.hpp"

#include "gramian/dense/copy.hpp"
#include "gramian/runtime/packet.hpp"

namespace gramian {
namespace {

constexpr double widest_harmless_spread = 32;

}  // namespace

template <class T>
LineSizes line_sizes(AnyLayout<T> a) {
  using R = Real<T>;
  if (a.row_step != 1) {
    if (a.col_step != 1) return line_sizes<T>(copy_of<T>(a));
    LineSizes transposed = line_sizes<T>(a.transposed());
    return {std::move(transposed.cols), std::move(transposed.rows)};
  }
  LineSizes sizes{std::vector<double>(a.rows), std::vector<double>(a.cols)};
  std::vector<R> parts(round_up(a.rows * components<T>, lanes<R>));
  for (Index j = 0; j < a.cols; ++j) {
    Packet<T> largest{};
    for_each_packet<R>(a.rows * components<T>, [&](auto at) GRAMIAN_INLINE_LAMBDA {
      const Packet<T> entries = lanewise_abs(at.load(reinterpret_cast<const R*>(a.data + j * a.col_step)));
      largest = lanewise_max(largest, entries);
      store(&parts[at.offset], lanewise_max(load(&parts[at.offset]), entries));
    });
    for (int lane = 0; lane < lanes<R>; ++lane) sizes.cols[j] = std::max<double>(sizes.cols[j], largest[lane]);
  }
  for (Index i = 0; i < a.rows; ++i) {
    sizes.rows[i] = std::max(parts[i * components<T>], parts[(i + 1) * components<T> - 1]);
  }
  return sizes;
}

double spread_of(const std::vector<double>& sizes) {
  double least = std::numeric_limits<double>::max();
  double greatest = 0;
  for (const double size : sizes) {
    if (size > 0) least = std::min(least, size);
    greatest = std::max(greatest, size);
  }
  return greatest / least;
}

std::vector<Index> largest_first(const std::vector<double>& sizes) {
  const auto [least, greatest] = std::minmax_element(sizes.begin(), sizes.end());
  if (sizes.empty() || *greatest <= widest_harmless_spread * *least) return {};
  std::vector<Index> order = descending_order(sizes.data(), static_cast<Index>(sizes.size()));
  if (std::is_sorted(order.begin(), order.end())) order.clear();
  return order;
}

#define INSTANTIATE(T) template decltype(line_sizes<T>) line_sizes<T>;
GRAMIAN_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace gramian
