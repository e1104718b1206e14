#pragma once

#include <cstddef>

/// What the program refuses to take on, set well above real use. docs/scenarios.md lists them for users.
namespace faultline::limits {

inline constexpr std::size_t yaml_bytes = std::size_t{8} << 20;     ///< of one scenario, gains or profile file
inline constexpr std::size_t table_bytes = std::size_t{512} << 20;  ///< of one CSV or recorder file
inline constexpr int nesting = 64;                                  ///< of YAML maps and lists
inline constexpr std::size_t yaml_nodes = 4'000'000;                ///< that aliases, or repeat blocks, add
inline constexpr std::size_t extends_depth = 32;
inline constexpr std::size_t components = 100'000;
inline constexpr std::size_t events = 1'000'000;
inline constexpr std::size_t matrix_order = 500;  ///< rows or columns of a matrix, coefficients of a polynomial
inline constexpr std::size_t states = 200'000;    ///< of the circuit and its controllers
inline constexpr double samples = 1e9;  ///< in one run: output steps, or one controller's or carrier's periods
inline constexpr std::size_t sweep_cases = 1'000'000;
inline constexpr std::size_t errors_shown = 20;

}  // namespace faultline::limits
