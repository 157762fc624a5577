#include "gramian/text/numbers.hpp"

#include <charconv>

namespace gramian {
namespace {

constexpr std::size_t widest_number = 64;

bool is_digit(char c) { return c >= '0' && c <= '9'; }
bool is_blank(char c) { return c == ' ' || c == '\t' || c == '\r'; }

/// Each of these moves `at` past what it names, and returns whether that was there. A line feed must lie ahead.
bool pass(const char*& at, char wanted) {
  if (*at != wanted) return false;
  ++at;
  return true;
}

bool pass_digits(const char*& at) {
  const char* start = at;
  while (is_digit(*at)) ++at;
  return at != start;
}

bool pass_number(const char*& at, bool is_whole) {
  pass(at, '-');
  bool has_digits = pass_digits(at);
  if (is_whole) return has_digits;
  if (pass(at, '.')) has_digits |= pass_digits(at);
  if (!has_digits || !(pass(at, 'e') || pass(at, 'E'))) return has_digits;
  if (!pass(at, '-')) pass(at, '+');
  return pass_digits(at);
}

bool pass_blanks(const char*& at) {
  const char* start = at;
  while (is_blank(*at)) ++at;
  return at != start;
}

}  // namespace

double plain_number(std::string_view cell, char decimal) {
  while (!cell.empty() && (cell.back() == '\0' || is_blank(cell.back()))) cell.remove_suffix(1);
  while (!cell.empty() && is_blank(cell.front())) cell.remove_prefix(1);
  if (cell.size() > 1 && cell[0] == '+' && cell[1] != '-') cell.remove_prefix(1);
  char with_point[widest_number];
  if (decimal != '.') {
    if (cell.size() > widest_number || cell.find('.') != std::string_view::npos) return NAN;
    std::replace_copy(cell.begin(), cell.end(), with_point, decimal, '.');
    cell = {with_point, cell.size()};
  }
  double value = NAN;
#ifdef __cpp_lib_to_chars  // Without it, the caller's closer look does all the work.
  const auto [end, failure] = std::from_chars(cell.data(), cell.data() + cell.size(), value);
  if (failure != std::errc() || end != cell.data() + cell.size()) return NAN;
#endif
  return std::isfinite(value) ? value : NAN;
}

std::optional<Index> count_plain_lines(std::string_view lines, Index fields, Index whole_fields) {
  if (!lines.empty() && lines.back() != '\n') return std::nullopt;
  Index count = 0;
  for (const char* at = lines.data(); at != lines.data() + lines.size(); ++count) {
    for (Index field = 0; field < fields; ++field) {
      if ((!pass_blanks(at) && field > 0) || !pass_number(at, field < whole_fields)) return std::nullopt;
    }
    pass_blanks(at);
    if (!pass(at, '\n')) return std::nullopt;
  }
  return count;
}

}  // namespace gramian
