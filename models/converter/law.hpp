#pragma once

#include <memory>
#include <vector>

#include "models/converter/converter_record.hpp"
#include "models/converter/law_settings.hpp"
#include "models/converter/law_states.hpp"

namespace faultline::models {

/// A converter's control law with its settings. Its states and signals are laid out as `states()` lists them.
class Law {
 public:
  virtual ~Law() = default;

  virtual std::vector<LawState> states() const = 0;
  /// One sample.
  virtual laws::command sample(double* states, double* signals, const laws::measured& in) const = 0;
  /// Continuous: adds to `rates`, and gives in `image` what the algebraic loop's unknowns lead to.
  virtual laws::command evaluate(double* states, double* unknowns, double* rates, double* image, double* signals,
                                 const laws::measured& in) const = 0;
  /// From states that are all zero.
  virtual void reset(double* states) const = 0;
  virtual void start(double* states, double* signals, const laws::measured& in, const laws::takeover& point) const = 0;
  /// A law that follows the grid has the first, and one that forms it the second.
  virtual laws::vector steady_current(const laws::measured& in) const = 0;
  virtual laws::vector internal_voltage(const laws::measured& in, const laws::takeover& point) const = 0;
};

/// The linear part of a law, in continuous time, around which a compensator is designed.
struct Regulator {
  /// From [error; converter-side current; terminal voltage; grid-side current if it `damps`; input error] to the
  /// bridge voltage.
  santw::StateSpace model;
  bool tracks_converter_side = false;
  bool tracks_power = false;  ///< its error is one of P and Q, and not of current
  bool feeds_forward = false;
  bool damps = false;
  /// The same model while a limiter acts, where active damping must hold then too.
  std::vector<santw::StateSpace> limiting;
};

/// What the program knows of a kind of law. Gains that are not designed yet count as zero. Both throw InputError.
struct LawType {
  const char* source;  ///< its file in models/laws
  std::unique_ptr<Law> (*make)(const ConverterRecord&, SettingsSheet&);
  Regulator (*regulator)(const ConverterRecord&) = nullptr;  ///< null if no compensator can be attached
  /// In words, what it has in place of its usual defaults to damp its filter; empty if nothing. May be null.
  std::string (*departures)(const ConverterRecord&) = nullptr;
};

/// The law whose C text is included in the body of `Code`, after its `settings` and its `controller_state`.
template <class Code>
class CompiledLaw final : public Law {
  using States = typename Code::controller_state;

 public:
  explicit CompiledLaw(typename Code::settings settings) : c_(std::move(settings)) {}

  std::vector<LawState> states() const override { return list_states<States>(c_); }

  [[gnu::flatten]] laws::command sample(double* states, double* signals, const laws::measured& in) const override {
    StatePlaces places(states, nullptr, signals);
    States x(places, c_);
    return Code::step(&c_, &x, &x, &in);
  }

  [[gnu::flatten]] laws::command evaluate(double* states, double* unknowns, double* rates, double* image,
                                          double* signals, const laws::measured& in) const override {
    StatePlaces present(states, unknowns, signals);
    StatePlaces changes(rates, image, signals);
    const States x(present, c_);
    States to(changes, c_);
    return Code::step(&c_, &x, &to, &in);
  }

  void reset(double* states) const override {
    with_states(states, nullptr, [](States& x) { Code::reset(&x); });
  }

  void start(double* states, double* signals, const laws::measured& in, const laws::takeover& point) const override {
    with_states(states, signals, [&](States& x) { Code::start(&c_, &x, &in, &point); });
  }

  laws::vector steady_current(const laws::measured& in) const override {
    if constexpr (requires { Code::steady_current; }) return Code::steady_current(&c_, &in);
    return {};
  }

  laws::vector internal_voltage(const laws::measured& in, const laws::takeover& point) const override {
    if constexpr (requires { Code::internal_voltage; }) return Code::internal_voltage(&c_, &in, &point);
    return {};
  }

 private:
  template <class Work>
  void with_states(double* states, double* signals, const Work& work) const {
    std::array<double, 64> unused{};
    StatePlaces places(states, c_.continuous ? unused.data() : nullptr, signals != nullptr ? signals : unused.data());
    States x(places, c_);
    work(x);
  }

  typename Code::settings c_;
};

/// From [A B; C D] with `n` states, without those that nothing touches.
/// First-order parts come last and in from_transfer's form: the optimiser amplifies rounding, so a design would
/// otherwise depend on how a law happens to scale them.
santw::StateSpace tidy_state_space(santw::Matrix whole, int n);

/// Regulator::model, read off the law's `regulate` and `damp` with continuous settings, one unit vector at a time.
/// A law that is not linear is differenced `about` those inputs.
template <class Code>
santw::StateSpace read_regulator(const typename Code::settings& c, bool damps = false,
                                 const santw::Vector& about = {}) {
  using States = typename Code::controller_state;
  const int inputs = damps ? 10 : 8;
  int n = 0;
  int signals = 0;
  for (const LawState& state : list_states<States>(c))
    (!state.is_state() || state.kind == LawState::loop ? signals : n) += state.size;
  std::vector<double> unused(signals);
  const auto evaluate = [&](santw::Vector at) {
    santw::Vector result = santw::Vector::Zero(n + 2);
    const auto* in = reinterpret_cast<const laws::vector*>(at.data() + n);
    StatePlaces present(at.data(), at.data() + n + inputs - 2, unused.data());
    StatePlaces changes(result.data(), unused.data(), unused.data());
    const States x(present, c);
    States to(changes, c);
    laws::vector u = Code::regulate(&c, &x, &to, in[0], in[1], in[2]);
    if constexpr (requires { &Code::damp; })
      if (damps) u = laws::subtract(u, Code::damp(&c, &x, &to, in[1], in[2], in[3]));
    result.tail(2) << u.re, u.im;
    return result;
  };
  constexpr double step = 1e-6;
  santw::Vector origin = santw::Vector::Zero(n + inputs);
  origin.tail(about.size()) = about;
  santw::Matrix whole = santw::zeros(n + 2, n + inputs);
  for (int column = 0; column < n + inputs; ++column) {
    const santw::Vector unit = santw::Vector::Unit(n + inputs, column);
    if (about.size() == 0)
      whole.col(column) = evaluate(unit);
    else
      whole.col(column) = (evaluate(origin + step * unit) - evaluate(origin - step * unit)) / (2 * step);
  }
  return tidy_state_space(whole, n);
}

}  // namespace faultline::models
