#include "models/control/library_guard.hpp"

#include "models/control/barrier.hpp"
#include "models/control/blocks.hpp"
#include "models/control/law_component.hpp"

namespace faultline::models {
namespace laws {

struct Guard {
  struct settings : ModulatorSettings, BarrierSettings {};

  struct controller_state : BarrierStates {
    controller_state(StatePlaces& at, const settings& c)
        : BarrierStates(at, c),
          excess(at.vector({"excess", true, LawState::signal, LawState::compensator, LawState::ampere, "error"})),
          action(at.vector({"action", true, LawState::signal, LawState::compensator, LawState::volt})) {}

    vector &excess, &action;
    vector input_error{};  // a library has no such input
  };

#include "models/laws/barrier.h"
};

}  // namespace laws

using laws::Guard;

struct LibraryGuard::Parts {
  Guard::settings c;
  LawPlaces places;

  Guard::controller_state states(engine::Frame& frame) const {
    StatePlaces at(places.states(frame), nullptr, places.signals(frame));
    return {at, c};
  }
};

LibraryGuard::LibraryGuard(const ConverterRecord& converter, double period, int delay, Assembly& assembly) {
  SettingsSheet sheet(period, delay);
  Guard::settings c;
  c.set_modulator(converter, sheet);
  c.set_barrier(converter, sheet);
  const LawPlaces places = place_law(list_states<Guard::controller_state>(c), false,
                                     {"", "", converter.compensator->name}, converter.base, assembly);
  parts_ = std::make_shared<const Parts>(Parts{c, places});
}

void LibraryGuard::start(engine::Frame& frame, const laws::measured& in, const laws::takeover& point) const {
  Guard::controller_state x = parts_->states(frame);
  Guard::start_guard(&parts_->c, &x, &in, point.modulation);
}

Phases LibraryGuard::operator()(engine::Frame& frame, const laws::measured& in, Phases legs) const {
  Guard::controller_state x = parts_->states(frame);
  const Guard::ruling ruled = Guard::guard(&parts_->c, &x, &x, &in, legs.data());
  const laws::vector back = laws::from_complex(std::polar(1.0, -std::arg(laws::to_complex(in.v))));
  x.excess = laws::times(ruled.cut, back);
  x.action = laws::times(ruled.correction, back);
  if (ruled.acts == 0) return legs;
  laws::to_phases(ruled.modulation, legs.data());
  laws::centre(legs.data());
  return legs;
}

}  // namespace faultline::models
