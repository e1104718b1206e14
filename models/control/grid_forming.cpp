// The set-up of laws/grid_forming.c.
#include <fmt/core.h>
#include <algorithm>
#include <cmath>
#include <functional>

#include "models/control/barrier.hpp"
#include "models/control/blocks.hpp"
#include "models/control/departures.hpp"
#include "models/control/law_component.hpp"
#include "models/declare.hpp"
#include "models/design/predicted.hpp"
#include "models/design/problem.hpp"
#include "models/design/retreat.hpp"

namespace faultline::models {
namespace laws {
namespace {

struct GridForming {
  struct settings : FrameSettings, ModulatorSettings, CompensatorSettings, DampingSettings, BarrierSettings {
    // The droops.
    bool knows_grid = false, adopts_voltage = false;
    real droop = 0, per_droop = 0, speed_per_power = 0, speed_gain = 0, v_ref = 0, q_droop = 0;
    lag q_lag{};
    // The voltage.
    bool filters_voltage = false;
    real grid_side_share = 0, resistance = 0;
    lag current_lag{}, feedforward_lag{};
    vector decoupling{};
    // The limiters.
    bool has_impedance = false, has_admittance = false, limits_measured = false, limits_predicted = false;
    real threshold = 0, slope = 0, slow_slope = 0, kp = 0, ki = 0, unwinding = 0, ahead = 0, action_gain = 0;
    lag excess_lag{}, drop_lag{};
    vector reactance_share{}, impedance{}, admittance{}, admittance_direct{}, admittance_gain{}, quadrature{};
    // What they feed into the power loop.
    bool limits = false;
    real relief = 0, cross = 0, pull = 0, usual_speed = 0, most_power = 0;
  };

  struct controller_state : BarrierStates {
    StatePlaces& at;
    const settings& c;
    vector& direction = at.vector({.name = "direction", .help = "cosine and sine of the internal voltage's angle"});
    real& speed = at.number({.name = "speed", .kind = LawState::integrator, .help = "above the base frequency"});
    real& slow_q = at.number({"slow_q"});
    real& voltage_offset = at.number({.name = "voltage_offset",
                                      .used = c.adopts_voltage,
                                      .kind = LawState::setpoint,
                                      .help = "of the internal voltage from 1, as the start found it"});
    vector& slow_current = at.vector({"slow_current", !c.has_admittance});
    vector& feedforward = at.vector({"feedforward", c.filters_voltage});
    real& slow_excess = at.number({"slow_excess", c.has_impedance});
    vector& slow_drop = at.vector({"slow_drop", c.has_impedance});
    vector& virtual_current = at.vector({"virtual_current", c.has_admittance});
    vector& integral = at.vector({"integral", c.has_admittance, LawState::integrator});
    vector& input_error = at.vector({.name = "input_error",
                                     .kind = LawState::loop,
                                     .help = "applied minus requested voltage, at the previous sample"});
    real* damping = at.array({"damping"}, c.damping.states());
    real* compensator =
        at.array({"compensator", true, LawState::integrator, LawState::compensator}, c.compensator.states());
    vector& slow_action = at.vector({"slow_action", c.limits_predicted, LawState::observer, LawState::compensator});
    vector& theta = at.vector({.name = "theta", .kind = LawState::signal, .unit = LawState::angle});
    real& frequency = at.number({.name = "frequency", .kind = LawState::signal, .unit = LawState::hertz});
    real& limiting = at.number({.name = "limiting", .kind = LawState::signal, .unit = LawState::volt});
    vector& i_dq = at.vector({.name = "i_dq", .kind = LawState::signal, .unit = LawState::ampere});
    vector& i1_dq = at.vector({.name = "i1_dq", .kind = LawState::signal, .unit = LawState::ampere});
    vector& excess = at.vector(
        {"excess", c.compensated || c.guarded, LawState::signal, LawState::compensator, LawState::ampere, "error"});
    vector& action =
        at.vector({"action", c.compensated || c.guarded, LawState::signal, LawState::compensator, LawState::volt});

    controller_state(StatePlaces& places, const settings& given) : BarrierStates(places, given), at(places), c(given) {}
  };

#include "models/laws/grid_forming.c"  // NOLINT(bugprone-suspicious-include)
};

}  // namespace
}  // namespace laws

namespace {

using Code = laws::GridForming;
using Settings = Code::settings;

bool has_method(const ConverterRecord& converter, std::string_view method) {
  return converter.compensator != nullptr && converter.compensator->parameters.text("method") == method;
}

bool feeds_forward(const ConverterRecord& converter) {
  return converter.controller.parameters.text("limiting") == "admittance" || has_method(converter, "predicted");
}

void set_droops(Settings& c, const Parameters& keys, SettingsSheet& sheet) {
  const double inertia = keys.number("inertia");
  // Tustin's rule on the lag adds half a sample to it.
  const double lag = keys.number_or("damping_time", std::max(0.1, 0.07 * std::sqrt(inertia))) + sheet.period / 2;
  c.knows_grid = sheet.simulator_option("knows_grid");
  c.droop = sheet.number("droop", keys.number("droop"));
  c.per_droop = sheet.number("per_droop", 1 / c.droop);
  c.speed_per_power = sheet.number("speed_per_power", 1 / (2 * inertia / lag + c.per_droop));
  c.speed_gain = sheet.number("speed_gain", sheet.step() / lag, "per sample");
  c.q_droop = sheet.number("q_droop", keys.number("q_droop"));
  c.q_lag = sheet.lag("q_lag", keys.number("q_bandwidth"));
}

/// The numbers were tuned by simulation, on the shipped converter. `caution` lowers the default gains.
void set_impedance(Settings& c, const Parameters& keys, const ConverterPlant& plant, double caution,
                   SettingsSheet& sheet) {
  const double corner = 0.186 * plant.filter.omega;
  const double slope = keys.number_or("slope", 2 * caution * fastest_gain(plant));
  const double slow_slope = 0.35 * caution * slope * fastest_bandwidth(plant) / corner;
  c.slope = sheet.number("slope", slope, "pu of resistance per pu of excess");
  c.slow_slope = sheet.number("slow_slope", keys.number_or("slow_slope", slow_slope));
  c.excess_lag = sheet.lag("excess_lag", corner);
  c.reactance_share = sheet.vector("reactance_share", {0, keys.number("x_over_r")});
  c.drop_lag = sheet.lag("drop_lag", 0.27 * plant.filter.omega);
}

void set_admittance(Settings& c, const Parameters& keys, const ConverterPlant& plant, double caution,
                    SettingsSheet& sheet) {
  const Complex impedance(keys.number("virtual_r"), keys.number("virtual_x"));
  const Complex corner = plant.filter.omega * impedance / impedance.imag();
  const Complex direct = corner * sheet.period / (2.0 + corner * sheet.period);
  c.impedance = sheet.vector("impedance", impedance);
  c.admittance = sheet.vector("admittance", 1.0 / impedance);
  c.admittance_direct = sheet.vector("admittance_direct", direct);
  c.admittance_gain = sheet.vector("admittance_gain", sheet.period == 0 ? corner : 2.0 * direct);
  const double kp = keys.number_or("kp", 0.18 * caution * fastest_gain(plant));
  const double ki = keys.number_or("ki", 7 * kp);
  c.kp = sheet.number("kp", kp + ki * sheet.period / 2, "with half a sample of the integral gain");
  c.ki = sheet.number("ki", sheet.step() * ki, "per sample");
  c.unwinding = sheet.number("unwinding", sheet.step() * ki / kp);
}

/// All that `regulate` and `damp` read, but for the compensator.
void set_regulator(Settings& c, const ConverterRecord& converter, const Stabiliser& stabiliser, SettingsSheet& sheet) {
  const Parameters& keys = converter.controller.parameters;
  const ConverterPlant plant = converter_plant(converter);
  const Filter& filter = plant.filter;
  c.grid_side_share = sheet.number("grid_side_share", filter.x2 / (filter.x1 + filter.x2));
  c.decoupling = sheet.vector("decoupling", {filter.r1 + filter.r2, filter.x1 + filter.x2});
  c.resistance = sheet.number("resistance", keys.number_or("transient_r", std::min(0.2, fastest_gain(plant) / 2)));
  c.current_lag = sheet.lag("current_lag", keys.number("transient_bandwidth"));
  c.has_impedance = sheet.option("has_impedance", keys.text("limiting") == "impedance");
  c.has_admittance = sheet.option("has_admittance", keys.text("limiting") == "admittance");
  c.filters_voltage = sheet.option(
      "filters_voltage", feeds_forward(converter) && (keys.has("feedforward_bandwidth") || stabiliser.feedforward < 1));
  c.feedforward_lag =
      sheet.lag("feedforward_lag",
                keys.number_or("feedforward_bandwidth", 10 * stabiliser.feedforward * fastest_bandwidth(plant)));
  c.set_damping(converter, stabiliser, sheet);
  const double limit = keys.given("current_limit") ? keys.number("current_limit") : *converter.limit;
  if (keys.number_or("threshold", 0) > limit)
    throw InputError(keys.where("threshold"),
                     "'threshold' is where limiting starts, so it cannot exceed 'current_limit'");
  c.threshold = sheet.number("threshold", keys.number_or("threshold", (c.has_impedance ? 0.885 : 0.945) * limit) /
                                              converter.base.peak_current());
  const double caution = std::pow(ControllerRetreat::gain_step, -stabiliser.gain_steps);
  if (c.has_impedance) set_impedance(c, keys, plant, caution, sheet);
  if (c.has_admittance) set_admittance(c, keys, plant, caution, sheet);
}

void set_prediction(Settings& c, const ConverterRecord& converter, SettingsSheet& sheet) {
  c.limits_predicted = sheet.option("limits_predicted", has_method(converter, "predicted"));
  if (!c.limits_predicted) return;
  c.ahead = sheet.number("ahead", 2 / predicted_gains(converter).d.trace(), "pu of current per pu of voltage");
  c.quadrature = sheet.vector("quadrature", {0, converter.compensator->parameters.number("quadrature")});
  c.action_gain = sheet.number("action_gain", sheet.step() * 0.48 * converter.base.omega(), "per sample");
}

void set_cross_feeds(Settings& c, const ConverterRecord& converter, SettingsSheet& sheet) {
  struct Feeds {
    double relief, cross, pull;
  };
  const Parameters& keys = converter.controller.parameters;
  const Feeds usual = c.limits_predicted ? Feeds{12, 0, 0.04}
                      : c.has_admittance ? Feeds{8.3, 0, 0}
                      : c.has_impedance  ? Feeds{7.6, 0.43, 0.12}
                                         : Feeds{14, 0.19, 0.016};
  c.limits = sheet.option("limits", c.compensated || c.guarded || c.has_impedance || c.has_admittance);
  c.relief = sheet.number("relief", keys.number_or("relief", usual.relief));
  c.cross = sheet.number("cross", keys.number_or("cross", usual.cross));
  c.pull = sheet.number("pull", keys.number_or("pull", usual.pull));
  c.usual_speed = sheet.number("usual_speed", 0.06, "the widest departure of a grid's frequency");
  c.most_power = sheet.number("most_power", *converter.limit / converter.base.peak_current());
}

/// Regulator::model of the threshold impedance, about a current at which it has that resistance.
santw::StateSpace with_impedance(const Settings& c, double resistance) {
  const double current = c.threshold + resistance / std::max(c.slope, 5 * resistance);
  santw::Vector about = santw::Vector::Zero(c.damps ? 10 : 8);
  about[0] = -current;
  about[2] = current;
  return read_regulator<Code>(c, c.damps, about);
}

Regulator regulator_with(const ConverterRecord& converter, const Stabiliser& stabiliser) {
  Settings c;
  SettingsSheet continuous(0, 0);
  set_regulator(c, converter, stabiliser, continuous);
  Regulator found{.feeds_forward = c.has_admittance, .damps = c.damps};
  if (c.has_impedance) found.limiting.push_back(with_impedance(c, 0.3));
  c.has_impedance = false;
  c.threshold = 1e-30;
  if (c.has_admittance) found.limiting.push_back(read_regulator<Code>(c, c.damps));
  c.threshold = 1e30;
  found.model = read_regulator<Code>(c, c.damps);
  set_prediction(c, converter, continuous);
  if (!c.limits_predicted) return found;
  // With a threshold of 0 the cut is linear. On a circle the radial cut is whole, and the other grows from nothing.
  for (const double tangential : {0, 1}) {
    const santw::Matrix shares = Eigen::Vector2d(1, tangential).asDiagonal();
    c.compensator = continuous.block("", santw::scaled(santw::identity(2), predicted_gains(converter), shares), {}, "");
    found.limiting.push_back(read_regulator<Code>(c, c.damps));
  }
  return found;
}

/// No current loop damps the filter here, so one that rings gets active damping even if it is stable.
Stabiliser stabiliser_of(const ConverterRecord& converter) {
  constexpr double least_damping = 0.03, usual_damping = 0.1;
  const Parameters& keys = converter.controller.parameters;
  const ConverterPlant plant = converter_plant(converter);
  const Filter& filter = plant.filter;
  std::optional<StabiliserGoal> goal = stabiliser_goal(keys, filter);
  if (!keys.has("active_damping") && !keys.has("damping_feedback")) {
    const double passive = filter.rd * filter.susceptance * filter.resonance() / (2 * filter.omega);
    goal = {usual_damping, filter.has_capacitor() && passive < least_damping};
  }
  if (!goal) return {};
  goal->free_gain = keys.text("limiting") != "none";
  goal->free_feedforward = feeds_forward(converter) && !keys.has("feedforward_bandwidth");
  return remembered_stabiliser(plant, *goal, std::bind_front(regulator_with, std::cref(converter)));
}

Regulator regulator(const ConverterRecord& converter) { return regulator_with(converter, stabiliser_of(converter)); }

std::string departures(const ConverterRecord& converter) { return departures_text(stabiliser_of(converter)); }

std::unique_ptr<Law> make(const ConverterRecord& converter, SettingsSheet& sheet) {
  const Parameters& keys = converter.controller.parameters;
  Settings c;
  c.set_frame(converter.base, sheet);
  c.set_modulator(converter, sheet);
  c.adopts_voltage = sheet.option("adopts_voltage", !keys.has("v_ref"));
  c.v_ref = sheet.number("v_ref", keys.number_or("v_ref", converter.base.voltage) / converter.base.voltage);
  set_droops(c, keys, sheet);
  set_regulator(c, converter, stabiliser_of(converter), sheet);
  set_prediction(c, converter, sheet);
  c.set_compensator(converter, sheet);
  c.set_barrier(converter, sheet);
  c.limits_measured = sheet.option("limits_measured", c.compensated && !c.limits_predicted);
  set_cross_feeds(c, converter, sheet);
  return std::make_unique<CompiledLaw<Code>>(std::move(c));
}

std::vector<Key> own_keys() {
  using namespace declare;
  const auto number = [](const char* name, const char* help, Range range, const char* fallback = "") {
    return quantity(name, help, Dimension::number, range, fallback);
  };
  const auto bandwidth = [](const char* name, const char* help, const char* fallback) {
    return with_unit(quantity(name, help, Dimension::angular_rate, {0, 1e7, true}, fallback));
  };
  const Range gain{0, 1e4};
  return {
      quantity("inertia", "the constant H; 0 gives plain droop", Dimension::time, {0, 1e3}, "2 s"),
      number("droop", "pu of frequency per pu of active power", {1e-4, 1e9}, "0.05"),
      number("q_droop", "pu of voltage per pu of reactive power", {0, 1}, "0.05"),
      with_unit(quantity("v_ref", "internal voltage at q_ref; by default the one that starts it at q_ref, or 1 pu",
                         Dimension::voltage, positive)),
      quantity("damping_time", "lag on the inertial power, which damps the swing; by default 0.1 s or more",
               Dimension::time, {0, 100, true}),
      bandwidth("q_bandwidth", "of the filter on reactive power", "50 rad/s"),
      number("transient_r", "pu of resistance to changes of current; by default 0.2, or less if sampled slowly", gain),
      bandwidth("transient_bandwidth", "below which that resistance fades", "60 rad/s"),
      choice("limiting", "its own current limiter; an antiwindup is the third", {"none", "impedance", "admittance"}),
      with_unit(quantity("current_limit", "what that limiter is to hold", Dimension::current, positive, "1.2 pu")),
      with_unit(
          quantity("threshold", "where it starts to act; by default a little lower", Dimension::current, positive)),
      number("slope", "impedance: pu of resistance per pu of excess current; by default from the filter", gain),
      number("slow_slope", "impedance: the same for the filtered excess", gain),
      number("x_over_r", "impedance: its reactance over its resistance", {0, 100}, "1.4"),
      number("virtual_r", "admittance: pu of resistance behind which the voltage is formed", {0, 10, true}, "0.043"),
      number("virtual_x", "admittance: pu of reactance likewise", {0, 10, true}, "0.222"),
      number("kp", "admittance: pu of voltage per pu of current; by default from the filter", {0, 1e4, true}),
      number("ki", "admittance: the same per second", {0, 1e7, true}),
      bandwidth("feedforward_bandwidth", "of the voltage that admittance and the prediction use; by default unfiltered",
                ""),
      number("relief", "share of the demanded power given up per pu of a limiter's action", gain),
      number("cross", "pu of power added per pu of that action on the q axis", gain),
      number("pull", "pu of frequency added likewise", {0, 10})};
}

}  // namespace

ComponentType grid_forming_type() {
  static const LawType law{"grid_forming.c", make, regulator, departures};
  std::vector<Key> keys = own_keys();
  std::ranges::move(stabiliser_keys(), std::back_inserter(keys));
  ComponentType type =
      law_component("grid_forming", "A virtual synchronous machine, with droop and a current limiter.", law, keys,
                    {{"frequency", "Hz", "of its internal voltage"},
                     {"theta", "rad", "angle of that voltage, from -pi to pi"},
                     {"limiting", "V", "size of the limiters' action"},
                     {"i_dq", "A", "grid-side current in its own frame"},
                     {"i1_dq", "A", "converter-side current in that frame"}});
  type.roles.push_back(Role::forms_grid);
  return type;
}

}  // namespace faultline::models
