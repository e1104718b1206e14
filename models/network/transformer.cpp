#include <fmt/core.h>

#include <algorithm>

#include "base/text.hpp"
#include "models/assembly.hpp"
#include "models/declare.hpp"
#include "models/registry.hpp"
#include "models/supplies.hpp"

namespace faultline::models {
namespace {

struct Winding {
  char shape = 'y';  ///< d, y or z
  bool grounded = false;

  bool grounded_star() const { return grounded && shape == 'y'; }
  bool grounded_zigzag() const { return grounded && shape == 'z'; }
};

struct VectorGroup {
  std::array<Winding, 2> windings{};
  int clock = 0;  ///< `to` lags `from` by this many times 30 degrees
};

VectorGroup read_group(const Parameters& keys) {
  std::string text = lower(plain_ascii_marks(keys.text("group")));
  std::erase_if(text, [](char c) { return std::string_view(" -_/,").find(c) != std::string_view::npos; });
  const auto refusal = [&](const std::string& cause) {
    return InputError(keys.where("group"), fmt::format("'{}' is not a vector group: {}", keys.text("group"), cause));
  };
  VectorGroup group;
  std::string_view rest = text;
  for (Winding& winding : group.windings) {
    if (rest.starts_with('a'))
      throw InputError(keys.where("group"), "autotransformers are not modelled; YNyn0 is the nearest group");
    if (rest.find_first_of("dyz") != 0) throw refusal("expected one such as Dyn11, YNd1, YNyn0 or Yzn5");
    winding = {rest[0], rest[0] != 'd' && rest.substr(1).starts_with('n')};
    rest.remove_prefix(winding.grounded ? 2 : 1);
  }
  if (rest.find_first_of("dyz") != std::string_view::npos)
    throw InputError(keys.where("group"), "a third winding is not modelled: use a transformer for each pair");
  // A zigzag turns the voltage by 30 degrees, as a delta does.
  const bool mixed = (group.windings[0].shape == 'y') != (group.windings[1].shape == 'y');
  group.clock = rest.empty() ? (mixed ? 11 : 0) : -1;
  for (int clock = 0; clock < 12; ++clock)
    if (rest == std::to_string(clock) || rest == fmt::format("{:02}", clock)) group.clock = clock;
  if (group.clock < 0) throw refusal("its clock number must be 0 to 11");
  if ((group.clock % 2 == 1) != mixed)
    throw refusal(mixed ? "a star with a delta or a zigzag gives an odd clock number"
                        : "these windings give an even clock number");
  return group;
}

/// An ideal transformer with its leakage on the `to` side. It has no magnetising branch.
void build(const Component& transformer, Assembly& assembly) {
  const Parameters& keys = transformer.parameters;
  const Base& base = assembly.description.base_for(transformer);
  const VectorGroup group = read_group(keys);
  const double to_voltage = keys.number_or("to_voltage", base.voltage);
  const double ratio = to_voltage / keys.number_or("from_voltage", base.voltage);
  const auto [from, to] = assembly.ends(transformer, ratio);
  const double impedance = to_voltage * to_voltage / keys.number_or("rating", base.power);
  const engine::Setting leakage{.r = keys.number("resistance") * impedance,
                                .l = keys.number("reactance") * impedance / base.omega()};

  Complex turn = std::polar(ratio, -group.clock * std::numbers::pi / 6);
  if (group.clock % 3 == 0) turn = group.clock % 6 == 0 ? Complex(turn.real(), 0) : Complex(0, turn.imag());
  assembly.offer(transformer.name, PhaseShift{std::arg(turn)});

  // Zero-sequence current needs a grounded star, and on the other side a second one or a delta to circulate in. In a
  // grounded zigzag it cancels on each limb, so it flows whatever the other side is, and never reaches that.
  const auto [high, low] = group.windings;
  const engine::Setting zero_leakage{
      .r = keys.number_or("resistance0", keys.number("resistance")) * impedance,
      .l = keys.number_or("reactance0", keys.number("reactance")) * impedance / base.omega()};
  const double reversed = group.clock % 4 == 2 ? -1 : 1;
  const double from_zero = high.grounded_star() ? reversed * ratio : 0;
  const double to_zero = low.grounded_star() ? 1 : 0;
  const auto carries = [](const Winding& winding) { return winding.grounded_star() || winding.shape == 'd'; };
  const bool zero_flows = carries(high) && carries(low) && (high.grounded || low.grounded);
  if ((high.grounded_zigzag() || low.grounded_zigzag()) && !keys.has("reactance0"))
    assembly.warn(keys.where("group"),
                  "a zigzag's zero-sequence reactance is usually well below its 'reactance', which "
                  "is taken for it: give 'reactance0', or ground faults may draw too little current");
  const auto earthing = [&](const Winding& winding, const Expression& voltage) {
    return assembly.circuit().add_element(voltage, {winding.grounded_zigzag() ? zero_leakage : engine::open_circuit});
  };

  const auto& [alpha, beta, zero] = from.modes;
  const ThreePhase across{{turn.real() * alpha - turn.imag() * beta - to.modes[0],
                           turn.imag() * alpha + turn.real() * beta - to.modes[1],
                           from_zero * zero - to_zero * to.modes[2]}};
  const auto [a, b, z] = assembly.add_elements(across, leakage, zero_flows ? zero_leakage : engine::open_circuit).modes;
  const ThreePhase entering{{turn.real() * a + turn.imag() * b, turn.real() * b - turn.imag() * a,
                             from_zero * z + ratio * earthing(high, ratio * zero)}};
  assembly.add_signal(transformer.name, "i", "A", entering.phases());
  assembly.add_signal(transformer.name, "i_to", "A",
                      ThreePhase{{a, b, to_zero * z - earthing(low, to.modes[2])}}.phases());
}

}  // namespace

ComponentType transformer_type() {
  using namespace declare;
  return {"transformer",
          "A linear two-winding transformer.",
          {bus("from", "the winding that the group names first"), bus("to", "the other winding"),
           required(of_kind(Kind::text, "group", "the vector group, such as Dyn11, YNd1, YNyn0 or Yzn5")),
           quantity("from_voltage", "rated voltage at 'from'; by default the base", Dimension::voltage, positive),
           quantity("to_voltage", "rated voltage at 'to'; by default the base", Dimension::voltage, positive),
           quantity("rating", "rated power; by default the base", Dimension::power, positive),
           quantity("reactance", "leakage reactance on its own rating", Dimension::number, {0, 1}, "6 %"),
           quantity("resistance", "winding resistance on its own rating", Dimension::number, {0, 1}, "1 %"),
           quantity("reactance0", "zero-sequence reactance; by default the reactance", Dimension::number, {0, 1}),
           quantity("resistance0", "zero-sequence resistance; by default the resistance", Dimension::number, {0, 1})},
          {{"i", "A", "current entering at 'from'"}, {"i_to", "A", "current leaving at 'to'"}},
          build};
}

}  // namespace faultline::models
