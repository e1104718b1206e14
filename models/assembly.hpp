#pragma once

#include <any>
#include <map>
#include <set>
#include <string>
#include <typeindex>
#include <vector>

#include "models/model.hpp"
#include "models/three_phase.hpp"

namespace faultline::models {

/// What components build into, and how they find one another.
class Assembly {
 public:
  Assembly(const Description& scenario, AssemblyOptions settings);

  const Description& description;
  const AssemblyOptions options;
  Model model;
  /// Run once everything is built and the nominal voltages are known.
  std::vector<std::function<void()>> final_checks;

  engine::System& system() { return model.system; }
  engine::Circuit& circuit() { return model.system.circuit; }

  /// The voltage of the bus that a key names.
  const ThreePhase& bus(const Component& component, std::string_view key);
  /// The two buses `from` and `to`, which the component joins. `ratio` is the second's voltage over the first's.
  std::pair<ThreePhase, ThreePhase> ends(const Component& component, double ratio = 1);
  /// Marks the component's `bus` as held up by a source of that line-to-line voltage.
  void energise(const Component& component, double voltage);
  ThreePhase add_nodes();
  /// One element for alpha and one for beta, both `balanced`, and one for the zero mode. Returns their currents.
  ThreePhase add_elements(const ThreePhase& across, const engine::Setting& balanced, const engine::Setting& zero);

  void add_signal(const std::string& owner, std::string name, std::string unit, std::vector<Expression> probes);
  /// Values in memory, times `scale`.
  void add_signal(const std::string& owner, std::string name, std::string unit, engine::Slice memory, double scale = 1);
  /// Marks the last `count` signals as lists of numbered columns.
  void number_signals(int count);

  /// Once, at `time`.
  void schedule(double time, std::function<void(engine::Frame&)> action);
  /// Warns instead if it starts after the run has ended.
  void add_disturbance(const Component& component, double start, double end);
  void warn(const Location& where, std::string message);

  const std::vector<const Change*>& changes(const Component& component);
  /// The components of a type that name `component`.
  std::vector<const Component*> users(const Component& component, std::string_view type);

  /// Leaves something for the components that are built later.
  template <class Part>
  Part& offer(const std::string& name, Part part) {
    return std::any_cast<Part&>(parts_[{name, typeid(Part)}] = std::move(part));
  }
  /// Null if nothing of that type was offered under the name.
  template <class Part>
  Part* find(const std::string& name) {
    const auto found = parts_.find({name, typeid(Part)});
    return found == parts_.end() ? nullptr : std::any_cast<Part>(&found->second);
  }

  /// Carries the sources' voltages to every bus, once all is built. Throws InputError for buses that none reaches.
  void spread_voltages();
  /// A bus's line-to-line voltage at no load, from then on.
  double nominal_voltage(const std::string& bus) const { return buses_.at(bus).nominal; }

 private:
  struct Bus {
    ThreePhase voltage;
    Location where;
    std::string name;
    std::vector<std::pair<Bus*, double>> neighbours;  ///< each with its voltage over this one's
    double nominal = -1;                              ///< until a source reaches it
  };

  /// Gives `start`, and every bus that is joined to it and has none yet, its nominal voltage. Returns them.
  static std::vector<Bus*> flood(Bus* start, double voltage);

  std::vector<std::pair<Bus*, double>> sources_;
  std::map<int, Bus*> bus_of_owner_;
  std::map<std::string, Bus> buses_;
  std::map<std::pair<std::string, std::type_index>, std::any> parts_;
  std::map<std::string, std::vector<const Change*>> changes_;
};

/// What a bridge offers to a breaker that its trip opens.
struct TripFlag {
  engine::Cell<double> tripped;
};

}  // namespace faultline::models
