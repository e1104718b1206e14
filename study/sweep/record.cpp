#include "study/sweep/record.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>

#include "base/text.hpp"

namespace faultline::study {
namespace {

constexpr auto status_names = std::to_array<std::string_view>({"pass", "fail", "invalid", "error"});

std::string one_field(std::string text) {
  std::ranges::replace_if(
      text, [](unsigned char c) { return c < ' '; }, ' ');
  return text;
}

template <typename Number>
bool read(std::string_view field, Number& number) {
  const auto [end, error] = std::from_chars(field.data(), field.data() + field.size(), number);
  return error == std::errc{} && end == field.data() + field.size();
}

}  // namespace

std::string_view status_name(CaseStatus status) { return status_names.at(static_cast<std::size_t>(status)); }

std::string encode(const CaseRecord& record) {
  std::string line = fmt::format("{}\t{}\t{}\t{}", record.index, record.fingerprint, status_name(record.status),
                                 one_field(record.message));
  for (const auto& [tag, list] : {std::pair{"metric", &record.metrics}, {"margin", &record.margins}})
    for (const Metric& metric : *list)
      line += fmt::format("\t{}\t{}\t{}\t{}", tag, one_field(metric.name), metric.unit, metric.value);
  return line + "\tend";
}

std::optional<CaseRecord> decode_record(std::string_view line) {
  const std::vector<std::string_view> fields = split(line, '\t');
  if (fields.size() < 5 || fields.size() % 4 != 1 || fields.back() != "end") return std::nullopt;
  CaseRecord record{.message = std::string(fields[3])};
  const auto* status = std::ranges::find(status_names, fields[2]);
  if (!read(fields[0], record.index) || !read(fields[1], record.fingerprint) || status == status_names.end())
    return std::nullopt;
  record.status = static_cast<CaseStatus>(status - status_names.begin());
  for (std::size_t k = 4; k + 4 < fields.size(); k += 4) {
    Metric metric{std::string(fields[k + 1]), std::string(fields[k + 2]), 0};
    if (!read(fields[k + 3], metric.value)) return std::nullopt;
    (fields[k] == "metric" ? record.metrics : record.margins).push_back(std::move(metric));
  }
  return record;
}

}  // namespace faultline::study
