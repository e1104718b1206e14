#include "engine/analysis/islands.hpp"

#include <algorithm>
#include <map>
#include <numeric>

namespace faultline::engine {
namespace {

/// Which of the nodes and drives are joined by elements. Ground joins nothing.
class Parts {
 public:
  Parts(const Circuit& circuit, const Switches& switches)
      : nodes_(circuit.nodes()), parent_(circuit.nodes() + circuit.drive_size()) {
    std::iota(parent_.begin(), parent_.end(), 0);
    for (const Element& element : circuit.elements()) {
      if (element.setting(switches).open) continue;
      int first = -1;
      for (const Term& term : element.across.terms) {
        if (term.kind != Unknown::node && term.kind != Unknown::drive) continue;
        const int part = root(term.kind == Unknown::node ? term.index : nodes_ + term.index);
        if (first < 0) first = part;
        parent_[part] = first;
      }
    }
  }

  int of(const Drive& drive) { return root(nodes_ + drive.offset); }

 private:
  int root(int place) {
    while (parent_[place] != place) place = parent_[place] = parent_[parent_[place]];
    return place;
  }

  int nodes_;
  std::vector<int> parent_;
};

}  // namespace

Areas find_areas(const System& system, const State& state) {
  Areas areas;
  if (std::ranges::none_of(system.injections, [](const Injection& one) { return bool(one.droops); })) {
    for (const Injection& injection : system.injections) areas.on_sources.push_back(&injection);
    return areas;
  }
  Parts parts(system.circuit, state.switches);
  std::map<int, Injections*> area_of;
  for (const Drive& drive : system.circuit.drives())
    if (drive.omega != 0 && drive.get(state.drives.data()) != 0.0) area_of[parts.of(drive)] = &areas.on_sources;
  for (const Fundamental& fundamental : system.fundamentals) area_of[parts.of(fundamental.drive)] = &areas.on_sources;
  areas.islands.reserve(system.injections.size());
  for (const bool forming : {true, false}) {
    for (const Injection& injection : system.injections) {
      if (bool(injection.droops) != forming) continue;
      Injections*& area = area_of[parts.of(injection.drive)];
      if (area == nullptr) area = forming ? &areas.islands.emplace_back() : &areas.on_sources;
      area->push_back(&injection);
    }
  }
  return areas;
}

}  // namespace faultline::engine
