#include "output/comtrade/configuration.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <chrono>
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

bool is_digits(std::string_view text) {
  return !text.empty() && text.find_first_not_of("0123456789") == std::string_view::npos;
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
  /// Without the empty fields with which a spreadsheet pads a line.
  std::size_t used() const {
    std::size_t count = size();
    while (count > 0 && text(count - 1).empty()) --count;
    return count;
  }
  std::string_view text(std::size_t k) const { return k < size() ? trim(fields_[k]) : ""; }

  double number(std::size_t k, std::string_view what, std::optional<double> if_empty = {}) const {
    const auto value = text(k).empty() ? if_empty : parse_number(text(k));
    if (!value) fail(fmt::format("expected {}, found '{:.40}'", what, text(k)), k);
    return *value;
  }

  /// The number that the first two fields are if the comma between them is a decimal mark.
  std::optional<double> split_number() const {
    if (!is_digits(text(0)) || text(1).empty()) return std::nullopt;
    return parse_number(fmt::format("{}.{}", text(0), text(1)));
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

/// How far commas in the name, which some recorders let in, have moved the other fields. The last field, P or S, shows
/// it. A decimal comma adds a field too, but among eight numbers there is no telling which it split.
std::size_t fields_moved(const Lines& line, int revision) {
  const std::size_t used = line.used();
  const std::string side = lower(line.text(used - 1));
  const auto number = [&](std::size_t k) { return parse_number(line.text(k)); };
  std::size_t moved = 0;
  bool split = false;
  if (side == "p" || side == "s") {
    moved = std::max<std::size_t>(used, 13) - 13;
    split = moved > 0 && (number(4 + moved) || (line.text(4 + moved).empty() && number(5)));
  } else if (used > 10 && number(used - 1)) {
    const bool has_range = number(8) && number(9) && *number(8) < *number(9);
    const bool fraction =
        line.text(6).size() > 1 && line.text(6)[0] == '0' && is_digits(line.text(6)) && number(6) != 0.0;
    split = used > 13 || fraction || (!has_range && (revision == 1991 || used == 13 || line.size() != 13));
  }
  if (split) {
    line.fail(fmt::format("this channel has {} fields, which is too many: a decimal comma must be a point", used), 5);
  }
  return moved;
}

void read_analog_channel(const Lines& line, Configuration& record) {
  const std::size_t moved = fields_moved(line, record.revision);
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

/// Number, name, phase, circuit and normal state. Before 1999, and from some recorders, the middle ones are missing.
Channel status_channel(const Lines& line) {
  Channel channel{.name = std::string(line.text(1)), .is_status = true};
  const std::size_t used = line.used();
  const std::size_t last = line.size() == 5 ? 4 : std::max<std::size_t>(used, 3) - 1;
  channel.normally_set = line.text(last) == "1";
  if (last >= 4) channel.circuit = line.text(last - 1);
  if (last >= 3) channel.phase = line.text(std::max<std::size_t>(last - 2, 2));
  return channel;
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
      record.description.channels.push_back(status_channel(line));
    }
  }
}

void read_rates(Lines& line, Configuration& record) {
  line.expect("the line frequency", false);
  const auto frequency = line.used() == 2 ? line.split_number() : std::nullopt;
  if (!frequency && !line.text(1).empty())
    line.fail("expected the line frequency: there are more channels than declared");
  record.description.line_frequency = frequency ? *frequency : std::max(0.0, line.number(0, "the line frequency", 0));
  line.expect("the number of sample rates");
  const std::size_t rates = line.count(0, "the number of sample rates", most_rates);
  for (std::size_t k = 0; k < std::max<std::size_t>(rates, 1); ++k) {
    line.expect("the sample rate");
    const auto split = line.used() == 3 ? line.split_number() : std::nullopt;
    const double rate = split ? *split : line.number(0, "a sample rate", 0);
    if (rate != 0 && (rate < 1e-9 || rate > 1e15)) line.fail(fmt::format("{} Hz cannot be a sample rate", rate));
    record.segments.push_back(
        {rates == 0 ? 0 : rate, line.count(split ? 2 : 1, "the number of the last sample", most_samples)});
  }
}

/// The two fields of a date and its time of day.
struct Moment {
  std::string date;
  std::string time;
};

/// As dd/mm/yyyy,hh:mm:ss.ssssss, or empty if there is no such moment: the samples do not depend on it.
std::string date_text(const Moment& moment, bool month_first) {
  std::vector<double> parts;
  for (const auto& words : {split(moment.date, '/'), split(moment.time, ':')}) {
    if (words.size() != 3) return {};
    for (const std::string_view word : words) parts.push_back(parse_number(word).value_or(-1));
  }
  if (std::ranges::any_of(parts, [](double part) { return part < 0 || part > 9999; })) return {};
  if (std::any_of(parts.begin(), parts.end() - 1, [](double part) { return part != std::floor(part); })) return {};
  if (month_first) std::swap(parts[0], parts[1]);
  if (parts[2] < 100) parts[2] += parts[2] < 70 ? 2000 : 1900;
  if (parts[0] > 31 || parts[1] > 12 || parts[3] > 23 || parts[4] > 59 || parts[5] >= 61) return {};
  if (!(std::chrono::year(static_cast<int>(parts[2])) / static_cast<int>(parts[1]) / static_cast<int>(parts[0])).ok())
    return {};
  const double seconds =
      std::min(std::floor(parts[5] * 1e6 + 1e-4) / 1e6, 59.999999);  // few readers take a leap second
  return fmt::format("{:02.0f}/{:02.0f}/{:04.0f},{:02.0f}:{:02.0f}:{:09.6f}", parts[0], parts[1], parts[2], parts[3],
                     parts[4], seconds);
}

/// Day and month are in the order of the revision, unless the other order explains more of the two dates.
void set_dates(const std::array<Moment, 2>& moments, Configuration& record) {
  const auto valid = [&](bool month_first) {
    return std::ranges::count_if(moments,
                                 [&](const Moment& moment) { return !date_text(moment, month_first).empty(); });
  };
  const bool usual = record.revision == 1991;
  const bool month_first = valid(!usual) > valid(usual) ? !usual : usual;
  record.description.start = date_text(moments[0], month_first);
  record.description.trigger = date_text(moments[1], month_first);
}

/// The stamps' multiplier, then from 2013 the time codes and the clock's quality. Any may be missing.
void read_clock(Lines& line, Configuration& record) {
  std::vector<Lines> rest;
  while (rest.size() < 3 && line.advance())
    if (line.used() > 0) rest.push_back(line);
  if (rest.empty()) return;
  const Lines& first = rest.front();
  const bool codes_first = record.revision == 2013 && first.used() > 1 &&
                           (rest.size() == 2 || (rest.size() == 1 && first.text(0) == first.text(1)));
  if (!codes_first) {
    const double multiplier = (first.used() > 1 ? first.split_number() : parse_number(first.text(0))).value_or(1);
    if (multiplier > 0) record.stamp_unit *= multiplier;
    rest.erase(rest.begin());
  }
  Clock& clock = record.description.clock;
  const auto take = [&](std::size_t row, std::size_t k, std::string& field) {
    if (row < rest.size() && !rest[row].text(k).empty()) field = rest[row].text(k);
  };
  take(0, 0, clock.time_code);
  take(0, 1, clock.local_code);
  take(1, 0, clock.quality);
  take(1, 1, clock.leap_second);
}

void read_times_and_encoding(Lines& line, Configuration& record) {
  const std::vector<std::string> encodings{"ascii", "binary", "binary32", "float32"};
  const auto encoding = [&] { return std::ranges::find(encodings, lower(line.text(0))); };
  line.expect("the time of the first sample");
  std::array<Moment, 2> moments;
  for (Moment& moment : moments) {
    if (encoding() != encodings.end()) break;  // the lines were left empty
    moment = {std::string(line.text(0)), std::string(line.text(1))};
    if (moment.time.find('.') == std::string::npos && is_digits(line.text(2)))
      moment.time += fmt::format(".{}", line.text(2));  // a decimal comma
    const std::size_t point = moment.time.find('.');
    if (point != std::string::npos && moment.time.size() - point > 7) record.stamp_unit = 1e-9;
    line.expect("the data file's type");
  }
  set_dates(moments, record);
  if (encoding() == encodings.end()) {
    line.fail(
        fmt::format("expected the data file's type, ASCII, BINARY, BINARY32 or FLOAT32, found '{:.40}'", line.text(0)));
  }
  record.encoding = static_cast<Encoding>(encoding() - encodings.begin());
  read_clock(line, record);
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
  const double year = line.used() < 3 ? 0 : parse_number(line.text(line.used() - 1)).value_or(0);
  record.revision = year >= 2013 ? 2013 : year > 1991 ? 1999 : 1991;
  read_channels(line, record);
  read_rates(line, record);
  read_times_and_encoding(line, record);
  return record;
}

}  // namespace faultline::output::comtrade
