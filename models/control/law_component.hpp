#pragma once

#include "models/assembly.hpp"
#include "models/converter/law.hpp"

namespace faultline::models {

/// The type of a controller that runs a law. It gets the keys and signals that all of them have, and its own.
ComponentType law_component(const char* name, const char* help, const LawType& law, std::vector<Key> keys,
                            std::vector<SignalType> signals);

/// Where a law's members are in a run.
struct LawPlaces {
  engine::Slice states;  ///< in memory if sampled, else among the continuous states
  engine::Slice signals;
  int unknowns = 0;                        ///< of the algebraic loop
  std::vector<engine::Slice> integrators;  ///< among its own states
  engine::Cell<double> limiting;           ///< the signal of that name, if it has one
};

/// Adds the members under their names, and the signals. `owners` are the components for each LawState::Owner.
LawPlaces place_law(const std::vector<LawState>& members, bool continuous, const std::array<std::string, 3>& owners,
                    const Base& base, Assembly& assembly);

}  // namespace faultline::models
