// The two loops over characters that reading a large text file comes down to.
#pragma once

#include <optional>
#include <string_view>

#include "gramian/runtime/scalar.hpp"

namespace gramian {

/// The correctly rounded value of a cell such as " -1.5e3", or NaN if it needs a closer look.
double plain_number(std::string_view cell, char decimal);

/// The number of lines, each ended by a line feed, if each is `fields` plain numbers, of which the first
/// `whole_fields` have neither point nor exponent.
std::optional<Index> count_plain_lines(std::string_view lines, Index fields, Index whole_fields);

}  // namespace gramian
