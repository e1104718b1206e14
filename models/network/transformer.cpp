#include <fmt/core.h>

#include <cctype>

#include "base/text.hpp"
#include "models/assembly.hpp"
#include "models/declare.hpp"
#include "models/registry.hpp"

namespace faultline::models {
namespace {

enum class Winding { delta, star, grounded_star };

struct VectorGroup {
  std::array<Winding, 2> windings{};
  int clock = 0;  ///< `to` lags `from` by this many times 30 degrees
};

VectorGroup read_group(const Parameters& keys) {
  const std::string text = lower(keys.text("group"));
  const auto refusal = [&](const std::string& cause) {
    return InputError(keys.where("group"), fmt::format("'{}' is not a vector group: {}", keys.text("group"), cause));
  };
  VectorGroup group;
  std::string_view rest = text;
  for (Winding& winding : group.windings) {
    if (!rest.starts_with('d') && !rest.starts_with('y')) throw refusal("expected one such as Dyn11, YNd1 or YNyn0");
    winding = rest.starts_with("yn") ? Winding::grounded_star : rest.starts_with('y') ? Winding::star : Winding::delta;
    rest.remove_prefix(winding == Winding::grounded_star ? 2 : 1);
  }
  const bool mixed = (group.windings[0] == Winding::delta) != (group.windings[1] == Winding::delta);
  group.clock = rest.empty() ? (mixed ? 11 : 0) : -1;
  for (int clock = 0; clock < 12; ++clock)
    if (rest == std::to_string(clock)) group.clock = clock;
  if (group.clock < 0) throw refusal("its clock number must be 0 to 11");
  if ((group.clock % 2 == 1) != mixed)
    throw refusal(mixed ? "a star and a delta give an odd clock number" : "like windings give an even clock number");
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
  // Zero-sequence current needs a grounded star, and on the other side a second one or a delta to circulate in.
  const auto [high, low] = group.windings;
  const double reversed = group.clock % 4 == 2 ? -1 : 1;
  const double from_zero = high == Winding::grounded_star ? reversed * ratio : 0;
  const double to_zero = low == Winding::grounded_star ? 1 : 0;
  const bool zero_flows = high != Winding::star && low != Winding::star && (from_zero != 0 || to_zero != 0);

  const auto& [alpha, beta, zero] = from.modes;
  const ThreePhase across{{turn.real() * alpha - turn.imag() * beta - to.modes[0],
                           turn.imag() * alpha + turn.real() * beta - to.modes[1],
                           from_zero * zero - to_zero * to.modes[2]}};
  const auto [a, b, z] = assembly.add_elements(across, leakage, zero_flows ? leakage : engine::open_circuit).modes;
  const ThreePhase entering{{turn.real() * a + turn.imag() * b, turn.real() * b - turn.imag() * a, from_zero * z}};
  assembly.add_signal(transformer.name, "i", "A", entering.phases());
  assembly.add_signal(transformer.name, "i_to", "A", ThreePhase{{a, b, to_zero * z}}.phases());
}

}  // namespace

ComponentType transformer_type() {
  using namespace declare;
  return {"transformer",
          "A linear two-winding transformer.",
          {bus("from", "the winding that the group names first"), bus("to", "the other winding"),
           required(of_kind(Kind::text, "group", "the vector group, such as Dyn11, YNd1, Yy0 or YNyn0")),
           quantity("from_voltage", "rated voltage at 'from'; by default the base", Dimension::voltage, positive),
           quantity("to_voltage", "rated voltage at 'to'; by default the base", Dimension::voltage, positive),
           quantity("rating", "rated power; by default the base", Dimension::power, positive),
           quantity("reactance", "leakage reactance on its own rating", Dimension::number, {0, 1}, "6 %"),
           quantity("resistance", "winding resistance on its own rating", Dimension::number, {0, 1}, "1 %")},
          {{"i", "A", "current entering at 'from'"}, {"i_to", "A", "current leaving at 'to'"}},
          build};
}

}  // namespace faultline::models
