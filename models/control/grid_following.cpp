// The set-up of laws/grid_following.c, which is both hinf_power and pi_current.
#include "models/control/barrier.hpp"
#include "models/control/blocks.hpp"
#include "models/control/departures.hpp"
#include "models/control/law_component.hpp"
#include "models/converter/filter.hpp"
#include "models/converter/sensor_settings.hpp"
#include "models/converter/voltage_droop.hpp"
#include "models/declare.hpp"
#include "models/design/designer.hpp"
#include "models/design/problem.hpp"
#include "models/design/retreat.hpp"

namespace faultline::models {
namespace laws {
namespace {

struct GridFollowing {
  struct settings : PllSettings,
                    ModulatorSettings,
                    CompensatorSettings,
                    DampingSettings,
                    DcLoopSettings,
                    BarrierSettings {
    bool remote_pll = false, lags_reference = false, feeds_forward = false, tracks_current = false, tracks_i1 = false;
    lag reference_lag{}, voltage_lag{}, feedforward_lag{};
    // The current reference.
    bool supports_voltage = false, limits_reference = false, reactive_first = false, active_first = false;
    real least_voltage = 0, k_positive = 0, deadband = 0, reference_limit = 0;
    // The voltage droop.
    bool holds_voltage = false;
    real q_droop = 0, droop_gain = 0, size_gain = 0;
    // The negative sequence.
    bool controls_negative = false;
    vector k_negative{}, negative_impedance{}, negative_gain{};
    real negative_unwinding = 0;
    // The nominal controller.
    LinearBlock nominal;
    vector decoupling{};
    bool nominal_holds = false, unwinds = false;
    real unwinding = 0;
    int nominal_states = 0;
    std::vector<real> nominal_steady;
  };

  struct controller_state : PllStates, BarrierStates {
    controller_state(StatePlaces& places, const settings& given)
        : PllStates(places, given), BarrierStates(places, given), c(given) {}

    const settings& c;
    vector& reference = at.vector({"reference", c.lags_reference});
    vector& slow_voltage = at.vector({"slow_voltage", c.tracks_current});
    vector& feedforward = at.vector({"feedforward", c.feeds_forward});
    vector& negative_integral = at.vector({"negative_integral", c.controls_negative, LawState::integrator});
    real& dc_integral = at.number({"dc_integral", c.regulates_vdc, LawState::integrator});
    real& reactive = at.number({"reactive", c.holds_voltage, LawState::integrator});
    real& slow_size = at.number({"slow_size", c.holds_voltage});
    vector& input_error = at.vector({.name = "input_error",
                                     .kind = LawState::loop,
                                     .help = "applied minus requested voltage, at the previous sample"});
    real* nominal = at.array({"nominal", true, LawState::integrator}, c.nominal.states());
    real* damping = at.array({"damping"}, c.damping.states());
    real* compensator =
        at.array({"compensator", true, LawState::integrator, LawState::compensator}, c.compensator.states());
    vector& i_dq = at.vector({.name = "i_dq", .kind = LawState::signal, .unit = LawState::ampere});
    vector& i1_dq = at.vector({.name = "i1_dq", .kind = LawState::signal, .unit = LawState::ampere});
    vector& excess = at.vector(
        {"excess", c.compensated || c.guarded, LawState::signal, LawState::compensator, LawState::ampere, "error"});
    vector& action =
        at.vector({"action", c.compensated || c.guarded, LawState::signal, LawState::compensator, LawState::volt});
  };

#include "models/laws/grid_following.c"  // NOLINT(bugprone-suspicious-include)
};

}  // namespace
}  // namespace laws

namespace {

using Settings = laws::GridFollowing::settings;

/// With back-calculation: the input's saturation error, over kp, joins the error in the integrator.
santw::StateSpace pi_controller(const ConverterRecord& converter, const Filter& filter, const Stabiliser& stabiliser) {
  // A current loop at about a seventh of the sample rate, in rad/s, leaves a good margin for 1.5 samples of delay.
  constexpr double share_of_rate = 0.142;
  constexpr double most_bandwidth = 2000;
  constexpr double integral_corner = 40;
  const double period = converter.period();
  const double sensing = sensor_settings(converter, period).current.delay();
  const double slow_period = std::max(period, ((converter.delay() + 0.5) * period + sensing) / 1.5);
  const double bandwidth = slow_period == 0 ? most_bandwidth : std::min(most_bandwidth, share_of_rate / slow_period);
  const Parameters& keys = converter.controller.parameters;
  const double lowered = bandwidth / std::pow(ControllerRetreat::gain_step, stabiliser.gain_steps);
  const double kp = keys.number_or("kp", lowered * (filter.x1 + filter.x2) / filter.omega);
  const double ki = keys.number_or("ki", integral_corner * kp);
  const santw::Matrix one = santw::identity(2);
  return {santw::zeros(2, 2), santw::blocks({{ki * one, ki / kp * one}}), one,
          santw::blocks({{kp * one, santw::zeros(2, 2)}})};
}

bool supports(const Parameters& keys) { return keys.number("k_positive") > 0 || keys.number("k_negative") > 0; }

bool tracks_current(const Parameters& keys) { return keys.has("current_limit") || supports(keys); }

/// All that `regulate` and `damp` read. Returns the nominal controller.
santw::StateSpace set_regulator(Settings& c, bool pi, const ConverterRecord& converter, const Stabiliser& stabiliser,
                                SettingsSheet& sheet) {
  const Parameters& keys = converter.controller.parameters;
  const Filter filter = filter_values(converter.filter, converter.base);
  c.feeds_forward = sheet.option("feeds_forward", keys.flag("feedforward"));
  const double share = keys.given("feedforward_bandwidth") ? 1 : stabiliser.feedforward;
  c.feedforward_lag = sheet.lag("feedforward_lag", share * keys.number("feedforward_bandwidth"));
  c.tracks_i1 = sheet.option("tracks_i1", pi);
  c.decoupling = sheet.vector("decoupling", {0, filter.x1});
  c.set_damping(converter, stabiliser, sheet);
  santw::StateSpace nominal =
      pi ? pi_controller(converter, filter, stabiliser) : laws::converter_gains(converter.controller, false);
  c.nominal = sheet.block("nominal", nominal, keys.where("gains"),
                          pi ? "PI control. Inputs: the error and, against wind-up, the input error. Output: a voltage."
                             : "The nominal H-infinity controller, from the error to a voltage.");
  return nominal;
}

Regulator regulator_with(bool pi, const ConverterRecord& converter, const Stabiliser& stabiliser) {
  Settings c;
  SettingsSheet continuous(0, 0);
  set_regulator(c, pi, converter, stabiliser, continuous);
  return {read_regulator<laws::GridFollowing>(c, c.damps), pi, !pi && !tracks_current(converter.controller.parameters),
          c.feeds_forward, c.damps};
}

Stabiliser stock_stabiliser(bool pi, const ConverterRecord& converter) {
  const Parameters& keys = converter.controller.parameters;
  const auto goal = stabiliser_goal(keys, filter_values(converter.filter, converter.base));
  if (!pi && !keys.has("gains")) return {};
  if (const auto stored = pi ? std::nullopt : stabiliser_in(keys.gains("gains"))) {
    if (!(stored->feedforward > 0 && stored->corner >= 0) ||
        !std::isfinite(stored->fast + stored->slow + stored->corner + stored->feedforward))
      throw InputError(
          keys.where("gains"),
          "in the gains, 'feedforward_share' and 'damping_corner' must be positive, and the damping finite");
    return keys.number_or("active_damping", 1) > 0 ? *stored : Stabiliser{};
  }
  if (!goal) return {};
  return remembered_stabiliser(converter_plant(converter), *goal,
                               [&](const Stabiliser& trial) { return regulator_with(pi, converter, trial); });
}

/// What the grids that are designed for need, and on top of that the retreat for this site.
Stabiliser stabiliser_of(bool pi, const ConverterRecord& converter) {
  Stabiliser stabiliser = stock_stabiliser(pi, converter);
  const ControllerRetreat retreat = controller_retreat(converter.controller.parameters);
  stabiliser.gain_steps += retreat.gain;
  stabiliser.feedforward *= retreat.feedforward;
  return stabiliser;
}

void set_reference(Settings& c, const ConverterRecord& converter, SettingsSheet& sheet) {
  const Parameters& keys = converter.controller.parameters;
  c.lags_reference = sheet.option("lags_reference", keys.number("reference_lag") > 0);
  if (c.lags_reference) c.reference_lag = sheet.lag("reference_lag", 1 / keys.number("reference_lag"));
  c.tracks_current = sheet.option("tracks_current", c.tracks_i1 || tracks_current(keys));
  c.voltage_lag = sheet.lag("voltage_lag", keys.number("voltage_bandwidth"));
  c.least_voltage = sheet.number("least_voltage", 0.1, "at which power is turned into current");
  c.supports_voltage = sheet.option("supports_voltage", keys.number("k_positive") > 0);
  c.k_positive = sheet.number("k_positive", keys.number("k_positive"));
  c.deadband = sheet.number("deadband", keys.number("deadband"));
  c.limits_reference = sheet.option("limits_reference", keys.has("current_limit"));
  if (c.limits_reference)
    c.reference_limit = sheet.number("reference_limit", keys.number("current_limit") / converter.base.peak_current());
  const std::string priority = keys.has("priority") ? keys.text("priority") : supports(keys) ? "reactive" : "";
  c.reactive_first = sheet.option("reactive_first", priority == "reactive");
  c.active_first = sheet.option("active_first", priority == "active");
}

void set_voltage_droop(Settings& c, const ConverterRecord& converter, SettingsSheet& sheet) {
  constexpr double size_bandwidth = 100;  // rad/s
  const Parameters& keys = converter.controller.parameters;
  c.holds_voltage = sheet.option("holds_voltage", converter.holds_voltage());
  c.q_droop = sheet.number("q_droop", keys.number("q_droop"));
  c.droop_gain = sheet.number("droop_gain", sheet.step() * keys.number("v_gain"), "per sample");
  c.size_gain = sheet.number("size_gain", sheet.step() * size_bandwidth);
}

/// In the PLL's frame the negative sequence turns at -2 omega. The integral gain undoes the loop's response there.
void set_negative_sequence(Settings& c, double k_negative, const Filter& filter, const santw::StateSpace& nominal,
                           const SensorSettings& sensors, SettingsSheet& sheet) {
  constexpr double bandwidth = 80;  // rad/s
  // The current leads its voltage by 95 degrees, the middle of what IEEE 2800 allows: a negative angle in its frame.
  const Complex lead = std::polar(1.0, -95 * std::numbers::pi / 180);
  c.controls_negative = sheet.option("controls_negative", k_negative > 0);
  if (!c.controls_negative) return;
  const Complex late = std::polar(1.0, -2 * filter.omega * (sheet.delay + 0.5) * sheet.period);
  const Complex impedance =
      Complex(filter.r1 + filter.r2, -(filter.x1 + filter.x2)) * late - Complex(0, c.tracks_i1 ? filter.x1 : 0);
  const santw::ComplexMatrix k = santw::response(nominal, {0, -2 * filter.omega});
  const Complex controller = (k(0, 0) + k(1, 1) + Complex(0, 1) * (k(1, 0) - k(0, 1))) / 2.0;
  // Undoing a sensor's lag for the positive sequence doubles it for the negative one.
  const Complex skew =
      std::polar(1.0, 2 * std::arg(sensors.voltage.gain(filter.omega) / sensors.current.gain(filter.omega)));
  c.k_negative = sheet.vector("k_negative", k_negative * lead * skew, "with the current's lead");
  c.negative_impedance = sheet.vector("negative_impedance", impedance);
  c.negative_gain = sheet.vector("negative_gain", sheet.step() * bandwidth * (impedance + controller), "per sample");
  c.negative_unwinding = sheet.number("negative_unwinding", sheet.step() * bandwidth);
}

/// The states at which the controller holds each unit output, with the small error that this takes.
void set_takeover(Settings& c, const santw::StateSpace& k, SettingsSheet& sheet) {
  santw::Matrix outputs = santw::zeros(k.states() + 2, 2);
  outputs.bottomRows(2).setIdentity();
  const auto held = santw::try_solve(santw::blocks({{k.a, k.b.leftCols(2)}, {k.c, k.d.leftCols(2)}}), outputs);
  c.nominal_holds = sheet.option("nominal_holds", k.states() > 0 && held);
  if (!c.nominal_holds) return;
  c.nominal_states = c.nominal.states();
  c.nominal_steady = sheet.table("nominal_steady", held->topRows(k.states()),
                                 "Its states while it holds a voltage of 1 on the d axis, and on the q axis.");
}

template <bool pi>
std::unique_ptr<Law> make(const ConverterRecord& converter, SettingsSheet& sheet) {
  const Parameters& keys = converter.controller.parameters;
  const Filter filter = filter_values(converter.filter, converter.base);
  Settings c;
  c.set_pll(*converter.pll, supports(keys), converter.base, sheet);
  c.remote_pll = sheet.option("remote_pll", converter.remote_pll());
  c.set_dc_loop(converter, sheet);
  c.set_modulator(converter, sheet);
  const santw::StateSpace nominal = set_regulator(c, pi, converter, stabiliser_of(pi, converter), sheet);
  set_takeover(c, nominal, sheet);
  set_reference(c, converter, sheet);
  set_voltage_droop(c, converter, sheet);
  set_negative_sequence(c, keys.number("k_negative"), filter, nominal, sensor_settings(converter, sheet.period), sheet);
  c.set_compensator(converter, sheet);
  c.set_barrier(converter, sheet);
  // PI control takes the barrier's correction as its input error. The H-infinity controller has no such input.
  c.unwinds = sheet.option("unwinds", c.guarded && !pi && c.nominal_holds);
  if (c.unwinds)
    c.unwinding = sheet.number(
        "unwinding", 1 - std::exp(-sheet.period * converter.compensator->parameters.number("unwinding")), "per sample");
  return std::make_unique<CompiledLaw<laws::GridFollowing>>(std::move(c));
}

template <bool pi>
Regulator regulator(const ConverterRecord& converter) {
  return regulator_with(pi, converter, stabiliser_of(pi, converter));
}

/// Those of an hinf_power are in its design's report.
std::string pi_departures(const ConverterRecord& converter) {
  return departures_text(stock_stabiliser(true, converter));
}

template <bool pi>
ComponentType controller_type(const char* name, const char* help, const std::vector<Key>& own) {
  using namespace declare;
  Key priority =
      choice("priority", "what the reference limiter keeps; by default reactive with support, else proportional",
             {"proportional", "reactive", "active"});
  priority.fallback.clear();
  std::vector<Key> keys{
      required(component("pll", "the PLL that gives its frame", {"pll"})),
      quantity("reference_lag", "time constant of a lag on both references", Dimension::time, non_negative, "0"),
      with_unit(quantity("current_limit", "limit on the current reference", Dimension::current, positive,
                         pi ? "1.2 pu" : "")),
      priority,
      with_unit(quantity("voltage_bandwidth", "of the voltage that turns power into current", Dimension::angular_rate,
                         positive, "100 rad/s")),
      of_kind(Kind::flag, "feedforward", "add the PCC voltage to the output", pi ? "true" : "false"),
      with_unit(quantity("feedforward_bandwidth", "of its filter", Dimension::angular_rate, positive, "6000 rad/s")),
      with_unit(quantity("vdc_bandwidth", "of the DC-voltage loop", Dimension::angular_rate, positive, "10 Hz")),
      quantity("k_positive", "reactive current per positive-sequence dip beyond the deadband", Dimension::number,
               {0, 20}, "0"),
      quantity("k_negative", "negative-sequence current per negative-sequence voltage", Dimension::number, {0, 20},
               "0"),
      quantity("deadband", "dip or swell that gets no reactive current", Dimension::number, {0, 1}, "0.1")};
  keys.push_back(VoltageDroop::reference_key());
  keys.push_back(quantity("q_droop", "with v_ref: the fall in that voltage at rated reactive power", Dimension::number,
                          {VoltageDroop::least_droop, 1}, "0.05"));
  keys.push_back(quantity("v_gain", "with v_ref: pu of reactive power a second, per pu of error", Dimension::number,
                          {0, 1000, true}, "50"));
  std::ranges::move(stabiliser_keys(), std::back_inserter(keys));
  keys.insert(keys.end(), own.begin(), own.end());
  static const LawType law{"grid_following.c", make<pi>, regulator<pi>, pi ? pi_departures : nullptr};
  return law_component(
      name, help, law, keys,
      {{"i_dq", "A", "grid-side current in the PLL's frame"}, {"i1_dq", "A", "converter-side current in that frame"}});
}

}  // namespace

ComponentType hinf_power_type() {
  std::vector<Key> keys = nominal_designer.keys();
  keys.push_back(declare::of_kind(Kind::gains, "gains", "use these in place of a design"));
  ComponentType type = controller_type<false>("hinf_power", "The nominal H-infinity controller of P and Q.", keys);
  type.designer = &nominal_designer;
  return type;
}

ComponentType pi_current_type() {
  using namespace declare;
  return controller_type<true>(
      "pi_current", "PI control of the converter current, with decoupling and a reference limiter.",
      {quantity("kp", "pu of voltage per pu of current; by default from the filter and sample rate", Dimension::number,
                positive),
       quantity("ki", "the same per second; by default 40 kp", Dimension::number, positive), retreat_key()});
}

}  // namespace faultline::models
