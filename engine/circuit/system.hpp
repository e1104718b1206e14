#pragma once

#include <array>
#include <functional>
#include <limits>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "engine/circuit/circuit.hpp"
#include "engine/circuit/kernels.hpp"

namespace faultline::engine {

inline constexpr double never = std::numeric_limits<double>::infinity();

/// Two instants closer than this are one: 0.12 s and 1200 times 100 us differ by rounding alone.
inline double time_tolerance(double time) { return 1e-14 + 1e-15 * (time < 0 ? -time : time); }

class EventLog {
 public:
  virtual ~EventLog() = default;
  virtual void event(double time, std::string_view component, std::string_view description) = 0;
};

/// What a component sees, and may change, at one instant of a run.
struct Frame {
  double time = 0;
  bool settling = false;             ///< the run is a search for the steady state, before time starts
  const double* feedback = nullptr;  ///< the values of System::feedback
  double* memory = nullptr;          ///< values that hold between instants
  double* states = nullptr;          ///< states of continuous controllers
  double* drives = nullptr;
  int* switches = nullptr;
  EventLog* log = nullptr;

  void note(std::string_view component, std::string_view description) const {
    if (log != nullptr) log->event(time, component, description);
  }
};

/// Consecutive places in one of a frame's arrays.
struct Slice {
  int first = 0;
  int count = 0;

  /// Those places in memory.
  double* operator()(const Frame& frame) const { return frame.memory + first; }
};

/// Where memory holds one value, of a type that consists of doubles.
template <class Value>
struct Cell {
  static constexpr int size = sizeof(Value) / sizeof(double);  // NOLINT(bugprone-sizeof-expression): it may be 1
  int place = -1;

  explicit operator bool() const { return place >= 0; }
  Value& operator()(const Frame& frame) const { return *reinterpret_cast<Value*>(frame.memory + place); }
  const Value& operator()(const double* memory) const { return *reinterpret_cast<const Value*>(memory + place); }
};

/// What some places hold, and which component's they are.
struct Label {
  std::string owner;
  std::string name;
  Slice places;
  bool follows = false;  ///< a state that only watches the others while its owner is idle
};

/// Something that happens at a known time. It returns the time at which it happens again, or `never`.
struct Action {
  double time = 0;
  std::function<double(Frame&)> apply;
};

/// A sampled controller. It acts at every whole multiple of its period.
struct Sampler {
  double period = 0;
  std::function<void(Frame&)> sample;  ///< may be empty, to mark instants only
  double offset = 0;                   ///< it acts this much later, which is less than a period

  /// May be empty. If all that a sample does to the circuit is to set `drive` to a value known since the sample before,
  /// this gives that value. The sample may then read no feedback but `reads`.
  std::function<Complex(const Frame&)> coming;
  Drive drive;
  Slice reads;
};

/// What Modulator::previewed would be at some later times of the coming step, after those edges.
using Preview = std::function<void(std::span<const Edge>, std::span<const double> times, Complex* values)>;

/// Steps a held drive.
struct Modulator {
  Drive drive;
  int most_edges = 0;
  /// Sets the drive for the present instant, and appends the edges that follow before `until`. Returns that, or an
  /// earlier time at which it needs an instant. The preview is empty where the solver has none to give.
  std::function<double(Frame&, double until, std::vector<Edge>&, const Preview&)> plan;
  /// May be empty. Acts at each instant before the guards, and says whether it has moved a switch or armed a guard.
  std::function<bool(Frame&)> gate;
  Slice previewed;  ///< two places in the feedback, or none
};

/// What flows into a link from outside the circuit.
struct LinkSupply {
  double current = 0;
  double power = 0;
  double conductance = 0;
  double braking = 0;  ///< a further conductance, which is switched

  /// Below `least`, the power flows as the current that it has there.
  double at(double voltage, double least) const {
    return current + power / (voltage > least ? voltage : least) - (conductance + braking) * voltage;
  }
};

/// A capacitor outside the linear circuit, whose voltage scales some drives and which gives the power that they do.
/// Components set those drives for the nominal voltage. The solver keeps the rest in a second drive, in series.
struct Link {
  struct Tap {
    Drive nominal;
    Drive rest;         ///< of degree 1, on the same carrier
    double mirror = 1;  ///< -1 if the circuit takes the conjugate
  };

  Owner owner;
  double capacitance = 0;
  double nominal_voltage = 0;
  std::vector<Tap> taps;
  Slice current;         ///< two places in the feedback: their dot product with a drive is its power
  int state = 0;         ///< its voltage's place in Frame::states
  Cell<double> voltage;  ///< a copy for components, at whatever time the circuit was last read
  Cell<LinkSupply> supply;
  bool drifts = false;  ///< nothing settles its voltage, so a search for the steady state holds it

  double least_voltage() const { return 0.1 * nominal_voltage; }
  /// Sets `voltage` and the taps' rests, without a slope, for that value of the state.
  void impose(double value, const Frame& frame) const;
  /// What the taps draw from it.
  double drawn(const Frame& frame) const;
};

/// A continuous controller. `evaluate` sets its drives, its signals in memory and the rates of its states, from
/// nothing but the time, its feedback, its states and what actions have set.
struct Continuous {
  Owner owner;
  Slice feedback;
  Slice states;
  std::vector<Drive> drives;
  std::function<void(Frame&, double* rates)> evaluate;
};

/// Something that happens when a margin turns negative. `fire` must make it non-negative again.
struct Guard {
  std::string name;
  Cell<double> armed;  ///< non-zero while the margin matters
  std::function<double(const Frame&)> margin;
  std::function<void(Frame&)> fire;
  /// If not, its margin only rises or only falls with the voltage of one link, and is cheaper to screen.
  bool reads_feedback = true;
};

/// A waveform for the user: either `probes` of the circuit or `width` values that `compute` gives.
struct Signal {
  std::string owner;
  std::string name;
  std::string unit;
  int width = 1;
  std::vector<Expression> probes;
  std::function<void(const Frame&, double*)> compute;
  bool numbered = false;  ///< its columns are a list, not phases or axes
};

/// The complex amplitude of an expression in the sinusoidal steady state, at the frame's time.
using Phasors = std::function<Complex(const Expression&)>;

/// A held drive whose controller imposes a rotating current that depends on the voltage it meets.
/// Pairs of expressions are the real and imaginary parts of a vector that rotates forwards.
struct Injection {
  Owner owner;
  Drive drive;
  std::array<Expression, 2> current;
  std::array<Expression, 2> voltage;
  std::function<Complex(Complex voltage)> wanted_current;
  /// If set, it forms the grid, and its drive takes the voltage that makes both parts of this zero, in pu. The first
  /// depends on the frequency. The second asks for a reactive power, or else `holds_voltage`.
  std::function<Complex(const Phasors&, double omega, bool holds_voltage)> droops;
  std::size_t starter = 0;  ///< its controller's place in System::starters
  /// The share of the way to the wanted current that a pass may go: less, the more that depends on the voltage.
  double longest_step = 1;
};

/// The rotating vector that a modulator's drive gives on average: value exp(j omega t).
struct Fundamental {
  Drive drive;
  double omega = 0;
  Complex value;
};

/// All that a run needs. It does not change once assembled; whatever changes lives in a State.
struct System {
  Circuit circuit;
  double current_scale = 1;  ///< what counts as 1 in a tolerance
  double voltage_scale = 1;
  double usual_omega = 0;  ///< near which an island's frequency is sought
  /// For each owner of elements, its voltage level over `voltage_scale`. Empty if all are 1.
  std::vector<double> levels;
  double resolution = never;  ///< the longest gap between the points that guards and monitors see

  std::vector<Expression> feedback;  ///< read by controllers and guards
  std::vector<Expression> watch;     ///< read by monitors
  std::vector<Signal> signals;
  std::vector<double> memory;  ///< initial values
  /// Each place in memory is in one of these. Only the states carry the dynamics, and repeat in the steady state.
  std::vector<Label> sampled_states, other_memory;
  std::vector<Label> continuous_states;  ///< the places in Frame::states
  int states = 0;                        ///< how many those are
  /// Places in the drives that a sampler sets. The next sample can measure them, so they are states too.
  std::vector<Label> held_states;

  /// Set the drives and states at the start of a run.
  std::vector<std::function<void(Frame&)>> initialisers;
  std::vector<Action> actions;
  std::vector<Sampler> samplers;
  std::vector<Modulator> modulators;
  std::vector<Continuous> continuous;
  std::vector<Guard> guards;
  std::vector<Link> links;

  std::vector<Injection> injections;
  std::vector<Fundamental> fundamentals;
  /// Set a controller's states for the operating point, or throw InputError if it cannot hold it.
  std::vector<std::function<void(Frame&, double omega, const Phasors&)>> starters;
  /// Set the steady state of linear blocks, and of their controllers.
  std::vector<std::function<void(Frame&, double* storage)>> equilibria;
  /// Some controller keeps state that memory does not hold, so it can only be settled by running it.
  bool opaque = false;
  /// If set, the system runs for this long before time 0, in place of a search for its steady state.
  std::optional<double> warm_up;

  Slice add_feedback(const std::vector<Expression>& probes);
  /// Without an `owner`, these belong to the component that the circuit is being built for.
  Slice add_sampled_state(std::string name, int count, const std::string& owner = {});
  Slice add_continuous_state(std::string name, int count, const std::string& owner = {});
  Slice add_array(std::string name, int count, const std::string& owner = {});
  template <class Value = double>
  Cell<Value> add_memory(const std::string& name, const Value& initial = {}) {
    const Cell<Value> cell{add_array(name, Cell<Value>::size).first};
    cell(Frame{.memory = memory.data()}) = initial;
    return cell;
  }
  /// A typical size for each stored value.
  std::vector<double> storage_scales() const;
};

/// A system between two instants.
struct State {
  double time = 0;
  std::vector<double> storage;
  std::vector<double> drives;
  std::vector<double> memory;
  std::vector<double> states;
  Switches switches;

  Frame frame();
};

/// Every stored current and voltage zero; sources and controllers initialised.
State zero_state(const System& system, double time = 0);

}  // namespace faultline::engine
