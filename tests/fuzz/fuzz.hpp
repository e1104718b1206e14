#pragma once

#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <string>

#include "base/error.hpp"

/// Hands the input to a reader. An InputError that can be printed is the only acceptable way for it to fail.
template <class Reader>
int try_reading(const std::uint8_t* data, std::size_t size, const Reader& reader) {
  try {
    reader(std::string(data, data + size));
  } catch (const faultline::InputError& error) {
    for (const auto& diagnostic : error.diagnostics()) faultline::describe(diagnostic, "error");
  }
  return 0;
}

inline void require(bool holds) {
  if (!holds) std::abort();
}
