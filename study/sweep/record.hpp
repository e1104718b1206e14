#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "study/run/simulate.hpp"

namespace faultline::study {

enum class CaseStatus {
  pass,
  fail,     ///< a check failed
  invalid,  ///< the case's values do not make a valid scenario
  error,    ///< a numerical failure
};

std::string_view status_name(CaseStatus status);

/// What came of one case of a sweep.
struct CaseRecord {
  std::size_t index = 0;
  std::uint64_t fingerprint = 0;  ///< of all that the result depends on
  CaseStatus status = CaseStatus::pass;
  std::string message;
  std::vector<Metric> metrics;  ///< by their short names
  std::vector<Metric> margins;  ///< by the checks' names
};

/// One line, without its end, that loses nothing.
std::string encode(const CaseRecord& record);
/// Nothing if the line is damaged.
std::optional<CaseRecord> decode_record(std::string_view line);

}  // namespace faultline::study
