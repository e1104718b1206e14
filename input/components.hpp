#pragma once

#include <string>
#include <vector>

#include "input/draft.hpp"
#include "input/scenario.hpp"
#include "input/values.hpp"
#include "models/description.hpp"
#include "models/registry.hpp"

namespace faultline::input {

/// Checks a draft's components and all that names them, and puts the enabled ones in a scenario. Names are matched in
/// any letter case and stored as first spelled.
class ComponentReader {
 public:
  /// Reads the components. The scenario's base and simulation settings must be there already.
  ComponentReader(const NamedNodes& components, const ValueReader& values, Scenario& scenario);

  void read_events(const Node& events);
  void read_record(const Node& record);
  /// "METRIC" or "OWNER.METRIC" as a run spells it. Empty if the owner is disabled.
  std::string metric_name(const std::string& written, const Location& where) const;

 private:
  void read_component(const Node::Entry& entry);
  void link(models::Parameters& parameters, const std::vector<models::Key>& keys, const std::string& user);
  std::string bus(const std::string& written, const Location& where);
  std::string reference(const models::Parameters& parameters, const models::Key& key, const std::string& user) const;
  void keep_limits(const Node::Entry& entry, const models::ComponentType& type);
  ValueReader reader_for(const Node::Entry& entry) const;
  void read_event(const Node& event);
  void record(const Node& item);

  const NamedNodes& components_;
  const ValueReader& values_;
  Scenario& scenario_;
  NamedNodes buses_;
  NamedNodes idle_buses_;  ///< named by disabled components
};

}  // namespace faultline::input
