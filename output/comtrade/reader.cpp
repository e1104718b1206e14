#include "output/comtrade/reader.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <limits>
#include <numeric>

#include "base/limits.hpp"
#include "base/text.hpp"
#include "output/companion.hpp"
#include "output/comtrade/configuration.hpp"
#include "output/comtrade/time_axis.hpp"

namespace faultline::output::comtrade {
namespace {

namespace fs = std::filesystem;

static_assert(std::endian::native == std::endian::little, "binary records are copied as they lie");
constexpr double missing = std::numeric_limits<double>::quiet_NaN();

/// The data file, whatever its encoding.
struct Samples {
  std::vector<double> stamps;
  /// The raw value of a channel, analog or status, in a sample.
  std::function<double(std::size_t sample, std::size_t channel)> raw;
};

template <class Number>
Number load(const char* bytes) {
  Number value{};
  std::memcpy(&value, bytes, sizeof value);
  return value;
}

template <class Number>
double load_analog(const char* bytes) {
  const auto value = static_cast<double>(load<Number>(bytes));
  return value == static_cast<double>(std::numeric_limits<Number>::lowest()) || !std::isfinite(value) ? missing : value;
}

std::size_t declared_samples(const Configuration& record) {
  return std::ranges::max(record.segments, {}, &Segment::last).last;
}

/// Sample numbers that do not count up mean that the records are not as long as the configuration makes them.
void check_numbering(const std::string& name, std::string_view bytes, std::size_t size, std::size_t count) {
  std::size_t regular = 0;
  for (std::size_t k = 1; k < count; ++k) {
    regular += load<std::uint32_t>(&bytes[k * size]) - load<std::uint32_t>(&bytes[(k - 1) * size]) <= 1;
  }
  if (count > 2 && 10 * regular < 9 * (count - 1) - 9) {
    throw InputError(fmt::format(
        "'{}' does not match its configuration: read as samples of {} bytes, its sample numbers do not count up. The "
        "file type or the number of channels is wrong",
        name, size));
  }
}

Samples read_binary(const std::string& name, std::string bytes, Configuration& record) {
  const std::size_t analog = record.analog_count();
  const std::size_t value_size = record.encoding == Encoding::binary ? 2 : 4;
  const std::size_t size = 8 + analog * value_size + 2 * ((record.status_count() + 15) / 16);
  const std::size_t declared = declared_samples(record);
  const std::size_t unpadded = bytes.find_last_not_of('\x1A') + 1;
  if (bytes.size() > declared * size)
    bytes.resize(std::min(bytes.size(), std::max(declared, (unpadded + size - 1) / size) * size));
  const std::size_t count = bytes.size() / size;
  check_numbering(name, bytes, size, declared == 0 ? count : std::min(count, declared));
  if (count >= declared && unpadded > count * size) {
    record.description.warnings.push_back(
        {{}, fmt::format("'{}' ends with {} bytes that make no whole sample", name, unpadded - count * size)});
  }

  Samples samples;
  for (std::size_t k = 0; k < count; ++k) {
    const auto stamp = load<std::uint32_t>(&bytes[k * size + 4]);
    samples.stamps.push_back(stamp == 0xFFFFFFFF ? missing : stamp);
  }
  const auto value = record.encoding == Encoding::binary     ? load_analog<std::int16_t>
                     : record.encoding == Encoding::binary32 ? load_analog<std::int32_t>
                                                             : load_analog<float>;
  samples.raw = [=, held = std::make_shared<std::string>(std::move(bytes))](std::size_t sample, std::size_t channel) {
    const char* values = held->data() + sample * size + 8;
    if (channel < analog) return value(values + channel * value_size);
    const std::size_t bit = channel - analog;
    return static_cast<double>(load<std::uint8_t>(values + analog * value_size + bit / 8) >> bit % 8 & 1);
  };
  return samples;
}

Samples read_ascii(const std::string& name, std::string bytes, int lines_before, const Configuration& record) {
  std::string text = decode_text(std::move(bytes));
  text.erase(text.find_last_not_of(std::string_view("\x1A\0", 2)) + 1);
  text.insert(0, lines_before, '\n');
  const auto source = std::make_shared<const SourceText>(SourceText{name, std::move(text)});
  const std::size_t width = record.description.channels.size();
  const double missing_code = record.revision == 1991 ? 999999 : record.revision == 1999 ? 99999 : missing;

  Samples samples;
  const auto values = std::make_shared<std::vector<double>>();
  Location where{source};
  for (std::string_view rest = source->text; !rest.empty();) {
    const std::string_view line = trim(rest.substr(0, rest.find('\n')));
    rest.remove_prefix(std::min(rest.find('\n'), rest.size() - 1) + 1);
    ++where.line;
    if (line.find_first_not_of('\x1A') == std::string_view::npos) continue;
    const std::size_t found = std::ranges::count(line, ',') + 1;
    if (found < width + 2 && trim(rest).empty() && !samples.stamps.empty()) break;  // cut short: the count shows it
    if (found != width + 2 && !(found == width + 3 && line.ends_with(','))) {
      throw InputError(where, fmt::format("this sample has {} fields, but the configuration declares {}: a number, a "
                                          "time stamp, {} analog and {} status channels{}",
                                          found, width + 2, record.analog_count(), record.status_count(),
                                          found > width + 2 ? ". A decimal comma must be a point" : ""));
    }
    const auto fields = split(line, ',');
    for (std::size_t k = 1; k < width + 2; ++k) {
      const auto number =
          trim(fields[k]).empty() || same_letters(trim(fields[k]), "nan") ? missing : parse_number(fields[k]);
      if (!number) throw InputError(where, fmt::format("field {}, '{:.40}', is not a number", k + 1, trim(fields[k])));
      if (k == 1) {
        samples.stamps.push_back(*number);
      } else {
        values->push_back(*number == missing_code ? missing : *number);
      }
    }
  }
  samples.raw = [values, width](std::size_t sample, std::size_t channel) {
    return (*values)[sample * width + channel];
  };
  return samples;
}

/// How many of the `found` samples to take.
std::size_t settle_count(const std::string& name, Configuration& record, std::size_t found,
                         const ReadOptions& options) {
  // Some recorders give each segment's length where the number of its last sample belongs.
  const auto add = [](std::size_t sum, const Segment& segment) { return sum + segment.last; };
  if (std::accumulate(record.segments.begin(), record.segments.end(), std::size_t{0}, add) == found) {
    std::size_t sum = 0;
    for (Segment& segment : record.segments) segment.last = sum += segment.last;
  }
  const std::size_t declared = declared_samples(record);
  if (found == 0) throw InputError(fmt::format("'{}' is truncated: it holds no whole sample", name));
  if (declared == 0 || declared == found) return found;
  const std::string message =
      found < declared
          ? fmt::format("'{}' is truncated: it holds {} whole samples of the {} declared", name, found, declared)
          : fmt::format("'{}' holds {} samples; only the {} declared are read", name, found, declared);
  if (found < declared && !options.allow_truncated) {
    throw InputError(message + ". 'faultline convert --allow-truncated' saves those");
  }
  record.description.warnings.push_back({{}, message});
  return std::min(found, declared);
}

Waveforms read_data(const std::string& name, std::string bytes, int lines_before, Configuration record,
                    const ReadOptions& options) {
  Samples samples = record.encoding == Encoding::ascii ? read_ascii(name, std::move(bytes), lines_before, record)
                                                       : read_binary(name, std::move(bytes), record);
  samples.stamps.resize(settle_count(name, record, samples.stamps.size(), options));
  const auto time = std::make_shared<std::vector<double>>(time_axis(name, record, std::move(samples.stamps)));

  Waveforms waveforms = std::move(record.description);
  if (!options.status) waveforms.channels.resize(record.scales.size());
  record.scales.resize(waveforms.channels.size());
  waveforms.rows = time->size();
  waveforms.read = [time, raw = std::move(samples.raw), scales = record.scales](std::size_t first, std::size_t count,
                                                                                double* block) {
    for (std::size_t sample = first; sample < first + count; ++sample) {
      *block++ = (*time)[sample];
      for (std::size_t k = 0; k < scales.size(); ++k) {
        const double value = scales[k].a * raw(sample, k) + scales[k].b;
        *block++ = std::isfinite(value) ? value : missing;
      }
    }
  };
  return waveforms;
}

/// For a line such as "--- file type: DAT BINARY: 4214 ---", "datbinary:4214"; else empty.
std::string section_of(std::string_view line) {
  if (line.size() > 100 || line.find("--") == std::string_view::npos) return {};
  std::string words = lower(line);
  std::erase_if(words, [](char letter) { return letter == '-' || letter <= ' '; });  // and a byte-order mark
  if (!words.starts_with("filetype")) return {};
  return words.substr(std::min(words.find_first_not_of(':', 8), words.size()));
}

}  // namespace

Waveforms read_combined(const std::string& name, std::string bytes, const ReadOptions& options) {
  if (bytes.starts_with("\xFF\xFE") || bytes.starts_with("\xFE\xFF")) bytes = decode_text(std::move(bytes));
  std::string configuration;
  std::string section;
  int lines = 0;
  int configuration_line = 0;
  std::size_t at = 0;
  while (at < bytes.size() && !section.starts_with("dat")) {
    const std::size_t end = std::min(bytes.find('\n', at), bytes.size() - 1) + 1;
    const std::string_view line = std::string_view(bytes).substr(at, end - at);
    at = end;
    ++lines;
    if (std::string opened = section_of(line); !opened.empty()) {
      section = std::move(opened);
      if (section == "cfg") configuration_line = lines;
    } else if (section == "cfg") {
      configuration += line;
    }
  }
  if (configuration_line == 0) throw InputError(fmt::format("'{}' has no line '--- file type: CFG ---'", name));
  Configuration record = read_configuration(name, std::move(configuration), configuration_line);
  if (!section.starts_with("dat")) throw InputError(fmt::format("'{}' is truncated: it has no DAT section", name));

  bytes.erase(0, at);
  const double stated = parse_number(section.substr(section.rfind(':') + 1)).value_or(0);
  const bool only_line_ends_follow = stated > 0 && stated < static_cast<double>(bytes.size()) &&
                                     trim(std::string_view(bytes).substr(static_cast<std::size_t>(stated))).empty();
  if (only_line_ends_follow) bytes.resize(static_cast<std::size_t>(stated));
  return read_data(name, std::move(bytes), lines, std::move(record), options);
}

Waveforms read(const fs::path& path, const ReadOptions& options, const Location& named_at) {
  const std::string extension = lower(path.extension().string());
  std::string bytes = read_bytes(path, limits::table_bytes, named_at);
  if (extension == ".cff") return read_combined(path.string(), std::move(bytes), options);
  Configuration record = read_configuration(path.string(), std::move(bytes));
  const fs::path data = in_any_case(fs::path(path).replace_extension(".dat"));
  if (std::error_code ignored; !fs::exists(data, ignored))
    throw InputError(named_at,
                     fmt::format("'{}' needs '{}' beside it, which is missing", path.string(), data.string()));
  return read_data(data.string(), read_bytes(data, limits::table_bytes, named_at), 0, std::move(record), options);
}

}  // namespace faultline::output::comtrade
