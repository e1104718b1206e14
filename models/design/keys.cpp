#include "models/design/keys.hpp"

#include "models/design/retreat.hpp"

namespace faultline::models {
namespace {

Key weight(const char* name, const char* help) { return {.name = name, .help = help, .kind = Kind::transfer}; }

Key backoff(const char* help, const char* fallback) {
  return {.name = "backoff", .help = help, .fallback = fallback, .range = {1, 100, true}};
}

}  // namespace

std::vector<Key> nominal_design_keys() {
  return {
      {.name = "weights",
       .help = "design weights in per unit; the defaults follow the filter, frequency and sample rate",
       .kind = Kind::group,
       .children = {weight("error", "on the tracking error"), weight("action", "on the converter voltage")}},
      backoff("gamma of the design over the optimal gamma", "1.1"),
      retreat_key(),
  };
}

std::vector<Key> antiwindup_design_keys() {
  return {
      {.name = "method",
       .help = "how the compensator is designed; predicted by default on a grid_forming",
       .kind = Kind::choice,
       .fallback = "fixed_structure",
       .choices = {"riccati", "lmi_static", "lmi_dynamic", "full_matrix", "fixed_structure", "predicted", "barrier"}},
      {.name = "gain",
       .help = "pu of voltage per pu of excess current (predicted); by default from the filter and sample rate",
       .range = {0, 1e4, true}},
      {.name = "objective",
       .help =
           "whether the design sees the nominal loop closed, or open as in the paper; the default follows the method",
       .kind = Kind::choice,
       .choices = {"closed_loop", "paper"}},
      {.name = "weights",
       .help = "design weights; the defaults follow the plant",
       .kind = Kind::group,
       .children = {weight("error", "on the saturation error of the limited outputs"),
                    weight("action", "on the compensator's output (riccati, full_matrix, fixed_structure)"),
                    weight("input_error", "on the saturation error of the inputs (full_matrix, objective: paper)")}},
      backoff("gamma of the design over the optimal gamma (riccati, full_matrix)", ""),
      {.name = "order",
       .help = "states for each saturation error (fixed_structure); 3 on a converter, else the least that is safe",
       .kind = Kind::integer,
       .range = {0, 12}},
      {.name = "cross",
       .help = "share of the state compensator's output that is also added to the controller's error (fixed_structure)",
       .fallback = "0",
       .range = {0, 10},
       .choices = {"true=0.4", "false=0"}},
      {.name = "constraint",
       .help = "what fixed_structure must keep: stable saturation patterns, a circle certificate, or neither",
       .kind = Kind::choice,
       .fallback = "patterns",
       .choices = {"patterns", "circle", "none"}},
      {.name = "sensitivity",
       .help = "largest peak sensitivity of the limiting loop (objective: closed_loop)",
       .fallback = "2.5",
       .range = {1, 100, true}},
      {.name = "starts",
       .help = "starting points of fixed_structure",
       .kind = Kind::integer,
       .fallback = "4",
       .range = {1, 1000}},
      {.name = "seed",
       .help = "seed of those starting points",
       .kind = Kind::integer,
       .fallback = "1",
       .range = {0, 1e9}},
      {.name = "alpha", .help = "weight on the squared action (lmi_static, lmi_dynamic)", .range = positive},
      {.name = "beta", .help = "weight on the squared saturation error (lmi_static, lmi_dynamic)", .range = positive},
      {.name = "gamma2",
       .help = "allowed squared gain from the nominal control (lmi_static, lmi_dynamic)",
       .range = positive},
      {.name = "h1", .help = "coupling in the Lyapunov matrix (lmi_dynamic)", .fallback = "0.1"},
      {.name = "h2",
       .help = "weight of the compensator's states in it, above h1 squared (lmi_dynamic)",
       .fallback = "1",
       .range = positive},
      {.name = "pole_limit",
       .help = "largest magnitude of a compensator pole (lmi_dynamic, fixed_structure)",
       .dimension = Dimension::angular_rate,
       .range = positive},
      retreat_key(),
  };
}

std::vector<std::string> unread_design_keys(const Parameters& antiwindup) {
  const std::string& method = antiwindup.text("method");
  const bool lmi = method.starts_with("lmi"), dynamic = method == "lmi_dynamic",
             structured = method == "fixed_structure", predicted = method == "predicted";
  std::vector<std::string> result;
  const auto check = [&](bool read, std::initializer_list<const char*> keys) {
    for (const char* key : keys)
      if (!read && antiwindup.given(key)) result.emplace_back(key);
  };
  check(predicted, {"gain", "quadrature"});
  const bool barrier = method == "barrier";
  check(barrier, {"bandwidth", "lead", "kick", "unbalance_bandwidth", "reserve", "unwinding"});
  check(!barrier, {"shape", "objective"});
  check(!lmi && !predicted && !barrier, {"weights"});
  check(!lmi && !structured && !predicted && !barrier, {"backoff"});
  check(structured, {"order", "cross", "constraint", "sensitivity", "starts"});
  check(lmi, {"alpha", "beta", "gamma2"});
  check(dynamic, {"h1", "h2"});
  check(dynamic || structured, {"pole_limit"});
  return result;
}

}  // namespace faultline::models
