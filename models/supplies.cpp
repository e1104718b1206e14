#include "models/supplies.hpp"

#include <cmath>
#include <queue>

namespace faultline::models {
namespace {

using Source = std::shared_ptr<const Rotation>;

/// The size of each component's series impedance, at the base voltage. It only ranks paths, so the modes are summed.
std::map<std::string, double> series_impedances(const engine::System& system, double omega) {
  std::map<std::string, double> sizes;
  for (const engine::Element& element : system.circuit.elements()) {
    const engine::Setting& setting = element.settings.back();
    sizes[system.circuit.owner(element).name] +=
        std::hypot(setting.r, omega * setting.l) / std::pow(system.levels[element.owner], 2);
  }
  return sizes;
}

/// The buses, and what joins and feeds them.
class BusGraph {
 public:
  explicit BusGraph(Assembly& assembly) {
    auto impedances = series_impedances(assembly.system(), assembly.description.base->omega());
    for (const std::string& name : assembly.description.order) {
      const Component& component = assembly.description.components.at(name);
      const Parameters& keys = component.parameters;
      if (const Source* source = assembly.find<Source>(name)) {
        sources_.push_back({*source, bus(keys.text("bus")), impedances[name]});
        for (const Change* change : assembly.changes(component))
          if (change->key == "voltage") times.insert(change->time);
      }
      if (!keys.has("from") || !keys.has("to")) continue;
      const int from = bus(keys.text("from"));
      const int to = bus(keys.text("to"));
      const PhaseShift* shift = assembly.find<PhaseShift>(name);
      const Contacts* contacts = assembly.find<Contacts>(name);
      links_[from].push_back({to, impedances[name], shift != nullptr ? shift->angle : 0, contacts});
      links_[to].push_back({from, impedances[name], -links_[from].back().shift, contacts});
      if (contacts != nullptr)
        for (const auto& [time, closed] : contacts->closed) times.insert(time);
    }
  }

  int bus(const std::string& name) {
    const auto [found, is_new] = numbers_.try_emplace(name, static_cast<int>(links_.size()));
    if (is_new) links_.emplace_back();
    return found->second;
  }

  /// Each bus's feed from `time` on, by Dijkstra's search. A source at 0 V serves only where no other reaches.
  std::vector<Supply::Feed> feeds(double time) const {
    std::vector<Supply::Feed> found(links_.size(), {.start = time});
    std::vector<double> distance(links_.size(), engine::never);
    std::priority_queue<std::pair<double, int>, std::vector<std::pair<double, int>>, std::greater<>> open;
    const auto reach = [&](int at, double impedance, const Supply::Feed& feed) {
      if (impedance >= distance[at]) return false;
      distance[at] = impedance;
      found[at] = feed;
      open.emplace(impedance, at);
      return true;
    };
    const auto spread = [&] {
      while (!open.empty()) {
        const auto [impedance, at] = open.top();
        open.pop();
        if (impedance > distance[at]) continue;
        for (const Link& link : links_[at]) {
          if (!link.closed(time) || !reach(link.to, impedance + link.impedance, found[at])) continue;
          found[link.to].shift += link.shift;
          if (link.contacts != nullptr && link.contacts->trip >= 0) found[link.to].trips.push_back(link.contacts->trip);
        }
      }
      for (double& settled : distance)
        if (settled != engine::never) settled = 0;
    };
    for (const bool live : {true, false}) {
      for (const Infeed& infeed : sources_)
        if (infeed.source->live(time) == live) reach(infeed.bus, infeed.impedance, {time, infeed.source});
      spread();
    }
    for (const auto& [rating, former] : formers)
      if (reach(former.bus, 0, {.start = time, .leader = former.converter})) spread();
    return found;
  }

  std::set<double> times{-engine::never};  ///< at which a feed may change

  struct Former {
    int converter, bus;
  };
  std::multimap<double, Former, std::greater<>> formers;  ///< the converters that form the grid, by rating

 private:
  struct Infeed {
    Source source;
    int bus;
    double impedance;
  };
  struct Link {
    int to;
    double impedance, shift;
    const Contacts* contacts;

    bool closed(double time) const {
      return contacts == nullptr ||
             (std::ranges::upper_bound(contacts->closed, time, {}, &std::pair<double, bool>::first) - 1)->second;
    }
  };

  std::map<std::string, int> numbers_;
  std::vector<std::vector<Link>> links_;
  std::vector<Infeed> sources_;
};

}  // namespace

void find_supplies(Assembly& assembly) {
  if (assembly.model.converters.empty()) return;
  const Description& description = assembly.description;
  BusGraph graph(assembly);
  std::vector<ConverterView>& views = assembly.model.converters;
  std::vector<int> buses;
  for (int k = 0; k < std::ssize(views); ++k) {
    const Component& owner = description.components.at(views[k].owner);
    const Component& filter = owner.parameters.has("filter") ? description.target(owner, "filter") : owner;
    buses.push_back(graph.bus(filter.parameters.text("to")));
    if (views[k].droop > 0) graph.formers.insert({views[k].spec.base.power, {k, buses.back()}});
  }
  for (const double time : graph.times) {
    const std::vector<Supply::Feed> feeds = graph.feeds(time);
    for (std::size_t k = 0; k < views.size(); ++k) {
      ConverterView& view = views[k];
      const Supply::Feed& feed = feeds[buses[k]];
      std::vector<Supply::Feed>& known = view.supply.feeds;
      if (known.empty() || known.back().source != feed.source || known.back().shift != feed.shift ||
          known.back().trips != feed.trips || known.back().leader != feed.leader)
        known.push_back(feed);
      view.supply.starts_locked = assembly.options.steady_start;
    }
  }
}

}  // namespace faultline::models
