#pragma once

#include <algorithm>
#include <array>
#include <map>
#include <string>
#include <vector>

#include "models/laws/language.hpp"
#include "models/linear/linear_block.hpp"
#include "models/parameters.hpp"

namespace faultline::models {

/// A law's settings as firmware gets them: each option is resolved, and each constant printed.
struct LawListing {
  struct Constant {
    enum Kind { number, vector, lag, table, block };
    std::string name;
    Kind kind;
    Rows values;
    std::string comment;
    int states = 0;  ///< of a block
  };

  std::map<std::string, bool> options;
  std::vector<Constant> constants;
};

/// Makes a law's settings, for its timing. Each function takes the name of the member that its result goes to.
class SettingsSheet {
 public:
  /// A `period` of 0 is continuous. `pool` and `listing` may be null.
  SettingsSheet(double sample_period, int samples_late, BlockPool* pool = nullptr, LawListing* listing = nullptr)
      : period(sample_period), delay(samples_late), pool_(pool), listing_(listing) {}

  const double period;
  const int delay;

  /// What turns a rate into the change that a law adds to a state.
  double step() const { return period == 0 ? 1 : period; }

  bool option(const char* name, bool on);
  /// On in the simulator, and off in firmware.
  bool simulator_option(const char* name) { return !option(name, false); }
  double number(const char* name, double value, const char* comment = "");
  laws::vector vector(const char* name, std::complex<double> value, const char* comment = "");
  /// A first-order low-pass filter, by its bandwidth in rad/s.
  laws::lag lag(const char* name, double bandwidth);
  /// Row after row.
  std::vector<double> table(const char* name, const santw::Matrix& values, const char* comment);
  /// With 2 or 4 inputs and outputs; firmware also gets NAME_states. Throws InputError, at `where`, if it cannot be
  /// run.
  LinearBlock block(const char* name, const santw::StateSpace& system, const Location& where, const char* comment);

 private:
  BlockPool* pool_;
  LawListing* listing_;
};

namespace laws {

inline constexpr int most_block_states = 512;

/// The simulator's own, on the vector kernels: firmware's plain loops are slower by up to a half.
inline two_vectors run_linear(const LinearBlock* block, const real* x, real* to, two_vectors in) {
  std::array<double, most_block_states + 4> arguments;
  alignas(64) std::array<double, engine::padded(most_block_states + 4)> result;
  const int states = block->states();
  // A compensator is at rest for most of a run.
  const auto is_zero = [](real value) { return value == 0; };
  if (in.first.re == 0 && in.first.im == 0 && in.second.re == 0 && in.second.im == 0 &&
      std::all_of(x, x + states, is_zero))
    return {};
  for (int k = 0; k < states; ++k) arguments[k] = x[k];
  *reinterpret_cast<two_vectors*>(arguments.data() + states) = in;
  block->apply(arguments.data(), result.data());
  for (int k = 0; k < states; ++k) to[k] += result[block->outputs() + k];
  return {{result[0], result[1]}, block->outputs() == 4 ? vector{result[2], result[3]} : vector{}};
}

}  // namespace laws
}  // namespace faultline::models
