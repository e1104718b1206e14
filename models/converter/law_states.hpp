#pragma once

#include <vector>

#include "models/laws/language.hpp"

namespace faultline::models {

/// One member of a law's `controller_state`.
struct LawState {
  enum Kind {
    observer,    ///< a state that only filters measurements or references
    follower,    ///< an observer that has no effect while its owner is idle
    integrator,  ///< a state that is held while the converter is blocked, since it would wind up for ever
    loop,        ///< a state if sampled; if continuous, the unknown of an algebraic loop
    setpoint,    ///< no state: the start sets it, and it stays
    signal,      ///< no state: a value for the user, which firmware leaves out
  };
  enum Owner { controller, pll, compensator };
  /// Of a signal. An angle is kept as a vector.
  enum Unit { none, volt, ampere, hertz, angle };

  const char* name;
  bool used = true;  ///< if not, it takes no room
  Kind kind = observer;
  Owner owner = controller;
  Unit unit = none;
  const char* help = "";  ///< a comment in the exported struct; for a signal, its name if that differs

  // Filled in when it is placed.
  int size = 0;
  bool array = false;

  /// The others are placed with the signals.
  bool is_state() const { return kind != setpoint && kind != signal; }
};

/// Hands out a law's places in a run's arrays, in the order in which its `controller_state` declares them.
/// It is inlined into every step, where only a few additions are left of it.
class StatePlaces {
 public:
  /// `loop` is null if sampled. With a `list`, each member is also added to that.
  StatePlaces(double* states, double* loop, double* signals, std::vector<LawState>* list = nullptr)
      : states_(states), loop_(loop), signals_(signals), list_(list) {}

  laws::vector& vector(const LawState& state) { return *reinterpret_cast<laws::vector*>(take(state, 2, false)); }
  double& number(const LawState& state) { return *take(state, 1, false); }
  double* array(const LawState& state, int size) { return take(state, size, true); }

 private:
  double* take(LawState state, int size, bool array) {
    state.size = state.used ? size : 0;
    state.array = array;
    if (list_ != nullptr) {
      list_->push_back(state);
      return states_;
    }
    const auto advance = [&](double*& cursor) {
      cursor += state.size;
      return cursor - state.size;
    };
    if (!state.is_state()) return advance(signals_);
    return state.kind == LawState::loop && loop_ != nullptr ? advance(loop_) : advance(states_);
  }

  double* states_;
  double* loop_;
  double* signals_;
  std::vector<LawState>* list_;
};

/// The members of a `controller_state`.
template <class States, class Settings>
std::vector<LawState> list_states(const Settings& settings) {
  std::vector<LawState> list;
  laws::vector unused{};
  StatePlaces places(&unused.re, nullptr, nullptr, &list);
  [[maybe_unused]] const States states(places, settings);
  return list;
}

}  // namespace faultline::models
