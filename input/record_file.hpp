#pragma once

#include <vector>

#include "models/parameters.hpp"
#include "models/recording.hpp"
#include "output/waveforms.hpp"

namespace faultline::input {

/// The channels that a `replay` names, whole and as they are stored.
struct RecordedChannels {
  std::vector<output::Channel> channels;
  std::vector<double> time;
  std::vector<std::vector<double>> values;
  double line_frequency = 0;  ///< Hz; 0 if unknown
};

/// Depends only on the replay's `file` and `channels`. Throws InputError.
RecordedChannels read_channels(const models::Parameters& replay);

/// The phase voltages in the replay's window. Throws InputError.
models::Recording cut_recording(const RecordedChannels& record, const models::Parameters& replay);

}  // namespace faultline::input
