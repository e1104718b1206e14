#pragma once

#include "models/converter/law.hpp"
#include "models/design/stabiliser.hpp"

/// The settings and states of the blocks in models/laws that several laws share. A law's own derive from them.
namespace faultline::models::laws {

/// frame.h
struct FrameSettings {
  bool continuous = true;
  real omega = 0, period = 0;
  vector one_sample_turn{};

  void set_frame(const Base& base, SettingsSheet& sheet);
};

/// pll.h
struct PllSettings : FrameSettings {
  bool knows_grid = false, separates_sequences = false, decoupled = false, holds = false, limits_frequency = false;
  real pll_kp = 0, pll_ki = 0, sequence_gain = 0, hold_voltage = 0, hold_step = 0, most_slip = 0;

  /// With `sequences` it separates them for its user, and is decoupled unless it says otherwise.
  void set_pll(const Component& pll, bool sequences, const Base& base, SettingsSheet& sheet);
};

struct PllStates {
  PllStates(StatePlaces& places, const PllSettings& settings)
      : at(places), separates(settings.separates_sequences), holds(settings.holds) {}

  StatePlaces& at;
  bool separates, holds;
  vector& direction =
      at.vector({.name = "direction", .owner = LawState::pll, .help = "cosine and sine of the PLL's angle"});
  real& pll_integral = at.number({.name = "pll_integral", .owner = LawState::pll});
  vector& positive =
      at.vector({"positive", separates, LawState::observer, LawState::pll, {}, "sequence of the PLL's voltage"});
  vector& negative =
      at.vector({"negative", separates, LawState::observer, LawState::pll, {}, "likewise, in its own frame"});
  real& hold_time = at.number(
      {"hold_time", holds, LawState::observer, LawState::pll, {}, "half cycles until the PLL integrates again"});
  vector& theta = at.vector({"theta", true, LawState::signal, LawState::pll, LawState::angle});
  real& frequency = at.number({"frequency", true, LawState::signal, LawState::pll, LawState::hertz});
};

/// dc_loop.h. The law declares `dc_integral`.
struct DcLoopSettings {
  bool regulates_vdc = false;
  real dc_kp = 0, dc_ki = 0, dc_squared_limit = 0;

  void set_dc_loop(const ConverterRecord& converter, SettingsSheet& sheet);
};

/// modulator.h. The law declares `input_error`.
struct ModulatorSettings {
  bool space_vector = false, measures_vdc = false;
  real per_nominal_vdc = 0;
  vector to_modulation{}, from_modulation{};

  void set_modulator(const ConverterRecord& converter, SettingsSheet& sheet);
};

/// damping.h. The law declares the array `damping`.
struct DampingSettings {
  bool damps = false;
  vector current_ratio{}, filter_admittance{};
  LinearBlock damping;

  void set_damping(const ConverterRecord& converter, const Stabiliser& stabiliser, SettingsSheet& sheet);
};

/// compensator.h
struct CompensatorSettings {
  bool compensated = false, corrects_error = false, limits_axes = false, limits_phases = false;
  real current_limit = 0;
  LinearBlock compensator;

  void set_compensator(const ConverterRecord& converter, SettingsSheet& sheet);
};

/// A converter's `gains`, or zero if they are not designed yet. Throws InputError if they have the wrong size.
santw::StateSpace converter_gains(const Component& component, bool may_be_joint);

}  // namespace faultline::models::laws
