#pragma once

#include <fmt/core.h>

#include <string>
#include <string_view>

namespace faultline::output::report {

/// As text within an element or an attribute.
inline std::string escaped(std::string_view text) {
  std::string html;
  for (const char letter : text) {
    const bool special = std::string_view("<>&\"'").find(letter) != std::string_view::npos;
    html += special ? fmt::format("&#{};", static_cast<int>(letter)) : std::string(1, letter);
  }
  return html;
}

}  // namespace faultline::output::report
