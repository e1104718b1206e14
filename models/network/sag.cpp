#include "models/assembly.hpp"
#include "models/declare.hpp"
#include "models/registry.hpp"

namespace faultline::models {
namespace {

/// The source shapes its own waveform; the sag only marks the run's events.
void build(const Component& sag, Assembly& assembly) {
  const double start = sag.parameters.number("start");
  assembly.schedule(start, [name = sag.name](engine::Frame& frame) { frame.note(name, "sag starts"); });
  if (sag.parameters.has("duration"))
    assembly.schedule(start + sag.parameters.number("duration"),
                      [name = sag.name](engine::Frame& frame) { frame.note(name, "sag ends"); });
}

}  // namespace

ComponentType sag_type() {
  using namespace declare;
  constexpr Range fraction{0, 10};
  Key profile = of_kind(Kind::groups, "profile", "retained voltage over time, joined by straight lines");
  profile.children = {required(quantity("after", "time since the start", Dimension::time, non_negative)),
                      required(quantity("voltage", "retained voltage", Dimension::number, fraction))};
  return {"sag",
          "A sag, swell, phase jump or voltage-time profile on a source.",
          {required(component("source", "the source that it disturbs", {"source"})),
           required(late(quantity("start", "when it starts", Dimension::time, non_negative))),
           late(quantity("duration", "permanent if absent", Dimension::time, positive)),
           of_kind(Kind::phases, "phases", "the phases that sag; two without g sag between each other", "abc"),
           late(quantity("voltage", "retained voltage, as a fraction; above 1 for a swell", Dimension::number, fraction,
                         "1")),
           late(quantity("phase_jump", "angle added to the voltages that sag", Dimension::angle, {}, "0")), profile},
          {},
          build,
          {Role::disturbance}};
}

}  // namespace faultline::models
