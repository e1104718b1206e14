#include <fmt/core.h>

#include <algorithm>

#include "models/assembly.hpp"
#include "models/declare.hpp"
#include "models/network/poles.hpp"
#include "models/registry.hpp"
#include "models/supplies.hpp"

namespace faultline::models {
namespace {

void build(const Component& breaker, Assembly& assembly) {
  const Parameters& keys = breaker.parameters;
  const auto [from, to] = assembly.ends(breaker);
  Contacts& contacts = assembly.offer(breaker.name, Contacts{{{-engine::never, keys.flag("closed")}}});
  for (const Change* change : assembly.changes(breaker))
    contacts.closed.emplace_back(change->time, std::get<bool>(change->value));
  // One that never closes has no poles, so what closing it would short is no mistake.
  const bool ever_closed = std::ranges::any_of(contacts.closed, &std::pair<double, bool>::second);
  Poles poles;
  std::vector<Expression> current(3);
  for (int phase = 0; phase < 3 && ever_closed; ++phase)
    current[phase] =
        poles.add(assembly, breaker.name, phase, (from - to).phase(phase), keys.number("r"), keys.flag("closed"));
  assembly.add_signal(breaker.name, "i", "A", current);

  const bool instant = keys.text("clearing") == "instant";
  if (instant) warn_of_chopping(breaker, assembly);
  const auto open = [poles, instant](engine::Frame& frame) {
    instant ? poles.open_now(frame) : poles.open_at_current_zero(frame);
  };
  for (const Change* change : assembly.changes(breaker)) {
    assembly.schedule(change->time, [poles, open, close = std::get<bool>(change->value)](engine::Frame& frame) {
      close ? poles.close(frame) : open(frame);
    });
  }

  if (!keys.has("tripped_by")) return;
  const engine::Cell<double> tripped = assembly.find<TripFlag>(keys.text("tripped_by"))->tripped;
  const engine::Cell<double> armed = assembly.system().add_memory("armed", 1.0);
  contacts.trip = tripped.place;
  assembly.system().guards.push_back({breaker.name, armed,
                                      [tripped](const engine::Frame& frame) { return 0.5 - tripped(frame); },
                                      [open, armed](engine::Frame& frame) {
                                        armed(frame) = 0;
                                        open(frame);
                                      }});
}

}  // namespace

ComponentType breaker_type() {
  using namespace declare;
  return {"breaker",
          "A three-pole circuit breaker.",
          {bus("from", "one side"), bus("to", "the other side"),
           settable(of_kind(Kind::flag, "closed", "its position", "true")),
           quantity("r", "resistance of a closed pole", Dimension::resistance, non_negative, "0"),
           choice("clearing", "each pole opens at its next current zero, or all at once", {"current_zero", "instant"}),
           component("tripped_by", "a converter whose trip opens it", Role::bridge)},
          {{"i", "A", "current entering at 'from'"}},
          build};
}

}  // namespace faultline::models
