#pragma once

#include <cstddef>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "base/error.hpp"

namespace faultline::output {

struct Channel {
  std::string name;  ///< OWNER.NAME.a for a column of a result
  std::string unit;
  std::string phase;
  std::string circuit;
  bool is_status = false;     ///< a recorder's 0 or 1
  bool normally_set = false;  ///< a status channel that is 1 in normal service
  double skew = 0;            ///< s by which the channel is sampled late
  double primary = 1;         ///< with `secondary`, the ratio of the instrument transformer
  double secondary = 1;
  bool holds_secondary = false;
};

struct TimedEvent {
  double time = 0;
  std::string component;
  std::string description;
};

/// What a COMTRADE record of 2013 says of its dates, as it is written there.
struct Clock {
  std::string time_code = "0";  ///< their offset from UTC, such as -5h30
  std::string local_code = "0";
  std::string quality = "0";
  std::string leap_second = "0";

  bool operator==(const Clock&) const = default;
};

/// Sampled channels from a result, a CSV file or a recorder: what every reader gives and every writer takes.
/// A row is the time in seconds, then one value for each channel; NaN is a missing value.
struct Waveforms {
  std::vector<Channel> channels;
  std::size_t rows = 0;
  /// Fills `block` with rows. Long results stay on disk and are read in pieces.
  std::function<void(std::size_t first, std::size_t count, double* block)> read;

  std::vector<TimedEvent> events;
  std::string scenario;  ///< of a result
  bool complete = true;

  std::string station;  ///< this and the next five of a recorder
  std::string device;
  double line_frequency = 0;  ///< Hz; 0 if unknown
  std::string start;          ///< dd/mm/yyyy,hh:mm:ss.ssssss; empty if unknown
  std::string trigger;
  Clock clock;

  std::vector<Diagnostic> warnings;

  std::size_t width() const { return channels.size() + 1; }
  void each_row(const std::function<void(const double* row)>& visit) const;
  /// Sets `rows` and `read` from rows that are in memory.
  void hold(std::vector<double> values);
};

/// How many volts the unit is, for "V", "kV", "volts" and so on; 0 if it is no unit of voltage.
double volts_in(std::string_view unit);

}  // namespace faultline::output
