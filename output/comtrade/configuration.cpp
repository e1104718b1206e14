#include "output/comtrade/configuration.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "base/text.hpp"

namespace faultline::output::comtrade {
namespace {

constexpr double most_channels = 999'999;  // the standard's own limits
constexpr double most_rates = 999;
constexpr double most_samples = 9'999'999'999;

/// The format names no encoding. Western text has single accented letters, Cyrillic has whole words of bytes above
/// 0xBF, and Chinese has pairs of which many hold a byte between 0xA1 and 0xBF.
const char* guess_code_page(std::string_view bytes) {
  const auto is_high = [](char byte) { return static_cast<unsigned char>(byte) >= 0x80; };
  std::set<std::string_view> words;
  for (const auto* at = bytes.begin(); (at = std::find_if(at, bytes.end(), is_high)) != bytes.end();) {
    const auto* end = std::find_if_not(at, bytes.end(), is_high);
    words.emplace(at, end);
    at = end;
  }
  std::size_t high = 0;
  std::size_t low_half = 0;
  std::size_t odd = 0;
  for (const std::string_view word : words) {
    high += word.size();
    low_half += std::ranges::count_if(word, [](char byte) { return static_cast<unsigned char>(byte) < 0xC0; });
    odd += word.size() % 2;
  }
  if (high < 2 * words.size()) return "WINDOWS-1252";
  const bool paired = 5 * odd <= words.size();
  return paired && (12 * low_half > high || (odd == 0 && words.size() > 5)) ? "GB18030" : "WINDOWS-1251";
}

/// The lines of the file, one at a time, split at commas.
class Lines {
 public:
  explicit Lines(std::shared_ptr<const SourceText> source) : source_(std::move(source)), rest_(source_->text) {}

  /// False at the end of the file.
  bool advance(bool skip_blank = true) {
    while (!rest_.empty()) {
      const std::size_t end = std::min(rest_.find('\n'), rest_.size());
      text_ = rest_.substr(0, end);
      rest_.remove_prefix(std::min(end + 1, rest_.size()));
      ++number_;
      if (text_.size() > 10'000) fail("this line is far too long for a COMTRADE configuration");
      fields_ = split(text_, ',');
      if (!skip_blank || !trim(text_).empty()) return true;
    }
    return false;
  }

  void expect(std::string_view what, bool skip_blank = true) {
    if (!advance(skip_blank)) fail(fmt::format("the configuration is truncated: it ends before {}", what));
  }

  std::size_t size() const { return fields_.size(); }
  std::string_view text(std::size_t k) const { return k < size() ? trim(fields_[k]) : ""; }

  double number(std::size_t k, std::string_view what, std::optional<double> if_empty = {}) const {
    const auto value = text(k).empty() ? if_empty : parse_number(text(k));
    if (!value) fail(fmt::format("expected {}, found '{:.40}'", what, text(k)), k);
    return *value;
  }

  std::size_t count(std::size_t k, std::string_view what, double most, std::string_view suffix = "") const {
    std::string_view digits = text(k);
    if (lower(digits).ends_with(suffix)) digits.remove_suffix(suffix.size());
    const double value = parse_number(digits).value_or(-1);
    if (value < 0 || value > most || value != std::floor(value)) {
      fail(fmt::format("expected {}, a whole number from 0 to {:.0f}, found '{:.40}'", what, most, text(k)), k);
    }
    return static_cast<std::size_t>(value);
  }

  Location where(std::size_t k = 0) const {
    return {source_, number_, k < size() ? static_cast<int>(fields_[k].data() - text_.data()) + 1 : 0};
  }
  [[noreturn]] void fail(const std::string& message, std::size_t k = 0) const { throw InputError(where(k), message); }

 private:
  std::shared_ptr<const SourceText> source_;
  std::string_view rest_;
  std::string_view text_;
  std::vector<std::string_view> fields_;
  int number_ = 0;
};

void read_analog_channel(const Lines& line, Configuration& record) {
  // Some recorders let a comma into the name. The last field, P or S, then shows how far the others moved.
  const std::string side = lower(line.text(line.size() - 1));
  const std::size_t moved = line.size() > 13 && (side == "p" || side == "s") ? line.size() - 13 : 0;
  Channel channel{.name = std::string(line.text(1)),
                  .unit = std::string(line.text(4 + moved)),
                  .phase = std::string(line.text(2 + moved)),
                  .circuit = std::string(line.text(3 + moved))};
  for (std::size_t k = 0; k < moved; ++k) channel.name += fmt::format(", {}", line.text(2 + k));
  if (channel.name.empty()) channel.name = fmt::format("channel{}", record.scales.size() + 1);
  record.scales.push_back({line.number(5 + moved, "the multiplier a"), line.number(6 + moved, "the offset b", 0)});
  channel.skew = 1e-6 * line.number(7 + moved, "the skew", 0);
  const double primary = parse_number(line.text(10 + moved)).value_or(0);
  const double secondary = parse_number(line.text(11 + moved)).value_or(0);
  if (primary > 0 && secondary > 0) {
    channel.primary = primary;
    channel.secondary = secondary;
  }
  channel.holds_secondary = same_letters(line.text(12 + moved), "s");
  record.description.channels.push_back(channel);
}

void read_channels(Lines& line, Configuration& record) {
  line.expect("the numbers of channels");
  const std::size_t total = line.count(0, "the number of channels", most_channels);
  const std::size_t analog = line.count(1, "the number of analog channels", most_channels, "a");
  const std::size_t status =
      line.text(2).empty() ? 0 : line.count(2, "the number of status channels", most_channels, "d");
  if (total != analog + status) {
    line.fail(fmt::format("{} analog and {} status channels do not add up to the {} declared", analog, status, total));
  }
  for (std::size_t k = 0; k < total; ++k) {
    const std::string what = k < analog ? fmt::format("analog channel {} of {}", k + 1, analog)
                                        : fmt::format("status channel {} of {}", k - analog + 1, status);
    line.expect(what);
    const bool looks_analog = line.size() >= 7 && parse_number(line.text(line.size() < 10 ? 5 : line.size() - 4));
    if (k < analog ? line.size() < 7 : line.size() < 2 || (looks_analog && line.size() >= 10)) {
      line.fail(fmt::format("expected {}, but this line has {} fields: the declared number of channels may be wrong",
                            what, line.size()));
    }
    if (k < analog) {
      read_analog_channel(line, record);
    } else {
      record.description.channels.push_back({.name = std::string(line.text(1)), .is_status = true});
    }
  }
}

void read_rates(Lines& line, Configuration& record) {
  line.expect("the line frequency", false);
  if (!line.text(1).empty()) line.fail("expected the line frequency: there are more channels than declared");
  record.description.line_frequency = std::max(0.0, line.number(0, "the line frequency", 0));
  line.expect("the number of sample rates");
  const std::size_t rates = line.count(0, "the number of sample rates", most_rates);
  for (std::size_t k = 0; k < std::max<std::size_t>(rates, 1); ++k) {
    line.expect("the sample rate");
    const double rate = line.number(0, "a sample rate", 0);
    if (rate != 0 && (rate < 1e-9 || rate > 1e15)) line.fail(fmt::format("{} Hz cannot be a sample rate", rate));
    record.segments.push_back({rates == 0 ? 0 : rate, line.count(1, "the number of the last sample", most_samples)});
  }
}

/// As dd/mm/yyyy,hh:mm:ss.ssssss, or empty if it is malformed: the samples do not depend on it.
std::string read_date(const Lines& line, int revision) {
  std::vector<double> parts;
  for (const auto& words : {split(line.text(0), '/'), split(line.text(1), ':')}) {
    if (words.size() != 3) return {};
    for (const std::string_view word : words) parts.push_back(parse_number(word).value_or(-1));
  }
  if (std::ranges::any_of(parts, [](double part) { return part < 0 || part > 9999; })) return {};
  if (revision == 1991 || parts[1] > 12) std::swap(parts[0], parts[1]);
  if (parts[2] < 100) parts[2] += parts[2] < 70 ? 2000 : 1900;
  return fmt::format("{:02.0f}/{:02.0f}/{:04.0f},{:02.0f}:{:02.0f}:{:09.6f}", parts[0], parts[1], parts[2], parts[3],
                     parts[4], std::floor(parts[5] * 1e6 + 1e-4) / 1e6);
}

void read_times_and_encoding(Lines& line, Configuration& record) {
  const std::vector<std::string> encodings{"ascii", "binary", "binary32", "float32"};
  const auto encoding = [&] { return std::ranges::find(encodings, lower(line.text(0))); };
  line.expect("the time of the first sample");
  for (std::string* date : {&record.description.start, &record.description.trigger}) {
    if (encoding() != encodings.end()) break;  // the lines were left empty
    *date = read_date(line, record.revision);
    const std::size_t point = line.text(1).find('.');
    if (point != std::string_view::npos && line.text(1).size() - point > 7) record.stamp_unit = 1e-9;
    line.expect("the data file's type");
  }
  if (encoding() == encodings.end()) {
    line.fail(
        fmt::format("expected the data file's type, ASCII, BINARY, BINARY32 or FLOAT32, found '{:.40}'", line.text(0)));
  }
  record.encoding = static_cast<Encoding>(encoding() - encodings.begin());
  if (line.advance() && line.text(1).empty()) {
    const double multiplier = parse_number(line.text(0)).value_or(1);
    if (multiplier > 0) record.stamp_unit *= multiplier;
  }
}

}  // namespace

Configuration read_configuration(const std::string& name, std::string bytes, int lines_before) {
  const char* code_page = guess_code_page(bytes);
  std::string text = decode_text(std::move(bytes), code_page);
  text.erase(std::min(text.find('\x1A'), text.size()));
  text.insert(0, lines_before, '\n');
  Lines line(std::make_shared<const SourceText>(SourceText{name, std::move(text)}));

  Configuration record;
  line.expect("the station's name");
  record.description.station = line.text(0);
  record.description.device = line.text(1);
  const double year = line.size() < 3 ? 0 : parse_number(line.text(line.size() - 1)).value_or(0);
  record.revision = year >= 2013 ? 2013 : year > 1991 ? 1999 : 1991;
  read_channels(line, record);
  read_rates(line, record);
  read_times_and_encoding(line, record);
  return record;
}

}  // namespace faultline::output::comtrade
