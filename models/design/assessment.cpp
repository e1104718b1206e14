#include "models/design/assessment.hpp"

#include <fmt/format.h>

#include <fmt/ranges.h>
#include <algorithm>
#include <cmath>

#include "models/linear/gains.hpp"
#include "santw/linear/norm.hpp"
#include "santw/linear/poles.hpp"
#include "santw/methods/antiwindup.hpp"
#include "santw/methods/objectives.hpp"
#include "santw/safety/certificate.hpp"
#include "santw/safety/screen.hpp"

namespace faultline::models {
namespace {

using santw::Complex;
using santw::Index;
using santw::StateSpace;

// The most states for which a regional certificate is sought: about 0.1 s, and a few seconds.
constexpr Index regional_states = 16, regional_states_if_patient = 36;

double figure_or(const Gains& gains, const char* name, double otherwise) {
  const auto found = gains.figures.find(name);
  return found == gains.figures.end() ? otherwise : found->second;
}

// Gains remember how far their defaults retreated, so that their norm is recomputed for the same weights.
int retreat_of(const Gains& gains, const char* name = "retreat") {
  return static_cast<int>(std::clamp(figure_or(gains, name, 0), 0.0, 20.0));
}

void note(DesignReport& report, const std::string& name, double value) {
  if (std::isfinite(value)) report.figures[name] = value;
}

void condemn(DesignReport& report, const std::string& finding) {
  report.findings.push_back(finding);
  if (!report.unstable) report.instability = finding;
  report.unstable = true;
}

std::string pole_text(Complex pole) {
  if (pole.imag() == 0) return fmt::format("{:+.4g} rad/s", pole.real());
  return fmt::format("{:+.4g} +- {:.4g}j rad/s", pole.real(), std::abs(pole.imag()));
}

GainCurve curve(std::string label, const StateSpace& system, double typical_omega, double period) {
  GainCurve result{std::move(label)};
  for (const double omega : santw::log_spaced(typical_omega / 300, typical_omega * 300, 40)) {
    const double gain = santw::gain_at(system, omega);
    if (!std::isfinite(gain) || gain <= 0) continue;
    result.omega.push_back(santw::true_frequency(omega, period));
    result.gain.push_back(gain);
  }
  return result;
}

void report_norm(DesignReport& report, const Gains& gains, const santw::Peak& peak, const std::string& problem) {
  report.gamma = peak.gain;
  note(report, "gamma", peak.gain);
  if (std::isinf(peak.gain)) {
    report.findings.push_back(fmt::format("gamma: infinite for these gains ({})", problem));
    return;
  }
  const std::string place = std::isinf(peak.omega) ? "high frequency" : fmt::format("{:.4g} rad/s", peak.omega);
  report.findings.push_back(
      fmt::format("gamma: {:.7g}, recomputed from the matrices ({}; peak at {})", peak.gain, problem, place));
  // An optimum that came with other gains, or with another problem, says nothing here.
  const double optimal = figure_or(gains, "gamma_optimal", NAN);
  if (std::isfinite(optimal) && std::abs(figure_or(gains, "gamma", 0) / peak.gain - 1) < 1e-6) {
    note(report, "gamma_optimal", optimal);
    report.findings.push_back(fmt::format("gamma_optimal: {:.7g}", optimal));
  }
}

std::string circumstances(const AntiwindupProblem& problem, const santw::ControlSystem& system,
                          const santw::PatternPole& found) {
  std::vector<std::string> saturated;
  for (Index k = 0; k < found.pattern.size(); ++k)
    if (found.pattern(k) != 0) saturated.push_back(problem.channels[k]);
  const std::string& loop = system.loops[found.loop].name;
  return fmt::format("with {} saturated{}{}",
                     saturated.empty() ? "nothing" : fmt::format("{}", fmt::join(saturated, ", ")),
                     loop.empty() ? "" : ", ", loop);
}

void report_screen(DesignReport& report, const AntiwindupProblem& problem, const santw::ControlSystem& system,
                   const santw::Screen& screen) {
  const Complex own = screen.compensator_pole, worst = screen.worst.pole;
  note(report, "compensator_pole", own.real());
  if (!screen.compensator_stable())
    condemn(report,
            fmt::format("compensator: unstable by itself, with a pole at {}; it runs open loop whenever nothing "
                        "saturates",
                        pole_text(own)));
  else if (std::isinf(own.real()))
    report.findings.emplace_back("compensator: a static gain, so stable by itself");
  else
    report.findings.push_back(fmt::format("compensator: {} by itself; worst pole {}",
                                          own.real() < -screen.tolerance ? "stable" : "only marginally stable",
                                          pole_text(own)));
  if (screen.worst.pattern.size() == 0) return;

  note(report, "worst_pole", worst.real());
  const std::string when = circumstances(problem, system, screen.worst);
  if (worst.real() == HUGE_VAL)
    condemn(report, fmt::format("saturation patterns: unstable; the loop through the direct gains {} {}",
                                system.model().period > 0 ? "diverges" : "is ill-posed", when));
  else if (!screen.patterns_stable())
    condemn(report, fmt::format("saturation patterns: unstable; a pole at {} {}", pole_text(worst), when));
  else if (worst.real() > -screen.tolerance)
    report.findings.push_back(
        fmt::format("saturation patterns: {} examined, no pole right of the imaginary axis; one on it "
                    "{}, so an integrator can wind up",
                    screen.patterns, when));
  else
    report.findings.push_back(fmt::format(
        "saturation patterns: {} examined{}, all stable; worst pole {} {}", screen.patterns,
        system.loops.size() > 1 ? fmt::format(" on {} plants", system.loops.size()) : "", pole_text(worst), when));
  if (screen.inherent)
    report.findings.push_back(
        fmt::format("input saturation: a pole at {} {}; the loop diverges there without the "
                    "compensator too, so that pattern is not held against it",
                    pole_text(screen.inherent->pole), circumstances(problem, system, *screen.inherent)));
  if (system.upper.tail(problem.controls).array().isFinite().any() &&
      santw::spectral_abscissa(system.model().plant.a) > screen.tolerance)
    report.findings.emplace_back(
        "input saturation: the plant diverges by itself, so no limited input can hold it from every state");
}

std::string global_proof(const santw::Certificate& certificate) {
  const auto list = [](const santw::Vector& v) {
    return fmt::format("diag({:.6g})", fmt::join(v.begin(), v.end(), ", "));
  };
  if (certificate.kind == santw::Certificate::Kind::circle)
    return fmt::format("circle criterion, T = {}", list(certificate.sector_multiplier));
  return fmt::format("Popov criterion, T = {}, L = {}", list(certificate.sector_multiplier),
                     list(certificate.popov_multiplier));
}

void report_certificate(DesignReport& report, const santw::ControlSystem& system, const StateSpace& compensator,
                        Depth depth) {
  using Kind = santw::Certificate::Kind;
  if (!system.has_controller) {
    report.findings.emplace_back("certificate: unproved; name the 'controller' to have the real loop examined");
    return;
  }
  const char* scope = system.converter
                          ? "the linear model of this converter alone, without its PLL or this scenario's network,"
                          : "the loop";
  const santw::Certificate full =
      santw::certify(system, compensator, depth == Depth::patient ? regional_states_if_patient : regional_states);
  if (full.kind == Kind::circle || full.kind == Kind::popov) {
    report.findings.push_back(fmt::format("certificate: {} is globally stable ({})", scope, global_proof(full)));
    return;
  }
  if (full.kind == Kind::regional) {
    note(report, "certified_step", full.step);
    report.findings.push_back(
        fmt::format("certificate: regional; {} settles after any reference step of up to {:.3g}{}", scope, full.step,
                    system.converter ? " pu that ends at rated current on a stiff grid" : " that ends at 'reference'"));
  } else {
    report.findings.push_back("certificate: unproved; there is no global one, and " + full.obstacle);
  }

  santw::ControlSystem free_inputs = system;
  free_inputs.upper.tail(system.model().controls()).setConstant(HUGE_VAL);
  free_inputs.lower.tail(system.model().controls()).setConstant(-HUGE_VAL);
  if (free_inputs.limited_channels().empty() || free_inputs.limited_channels() == system.limited_channels()) return;
  if (const santw::Certificate part = santw::certify(free_inputs, compensator, -1); part.kind != Kind::unproved)
    report.findings.push_back(
        fmt::format("certificate while the inputs stay within their limits: globally stable ({})", global_proof(part)));
}

void report_performance(DesignReport& report, const AntiwindupProblem& problem, const santw::ControlSystem& system,
                        const Gains& gains) {
  const StateSpace compensator = problem.narrow(to_state_space(gains));
  const std::vector<santw::Attempt> attempts = santw::attempts(system, problem.settings);
  const auto stated = figure_or(gains, "closed_loop", 0) != 0 ? santw::Objective::closed_loop : santw::Objective::paper;
  const bool allowed = std::ranges::count(attempts, stated, &santw::Attempt::objective) > 0;
  const santw::Attempt attempt{allowed ? stated : attempts.front().objective, retreat_of(gains)};
  const santw::Performance performance = santw::measure(system, problem.settings, attempt, compensator);
  report_norm(report, gains, {performance.gamma, performance.omega}, performance.problem);
  for (const auto& [name, value] : performance.figures) note(report, name, value);

  if (report.figures.contains("sensitivity"))
    report.findings.push_back(
        fmt::format("peak sensitivity of the limiting loop: {:.4g}", report.figures["sensitivity"]));
  if (report.figures.contains("gamma1_recomputed")) {
    const double claimed = figure_or(gains, "gamma1", NAN);
    note(report, "gamma1", claimed);
    report.findings.push_back(fmt::format("gamma1: {}{:.6g} recomputed, at gamma2 = {:.6g}",
                                          std::isfinite(claimed) ? fmt::format("{:.6g} certified, ", claimed) : "",
                                          report.figures["gamma1_recomputed"], report.figures["gamma2"]));
  }
  if (gains.figures.contains("closed_loop") && attempt.objective != attempts.front().objective)
    report.findings.emplace_back(
        attempt.objective == santw::Objective::closed_loop
            ? "defaults: the paper's objective gave no safe design, so the closed-loop one was used"
            : "defaults: the closed-loop objective gave no safe design, so the paper's was used");
  if (attempt.retreat > 0)
    report.findings.push_back(fmt::format(
        "defaults: {} was {} {} step{} to reach a safe design",
        problem.settings.method == santw::Method::fixed_structure ? "the order"
        : problem.settings.uses_lmi()                             ? "gamma2"
                                                                  : "the action weight",
        system.converter && problem.settings.method == santw::Method::fixed_structure ? "lowered" : "raised",
        attempt.retreat, attempt.retreat == 1 ? "" : "s"));

  const santw::Loop& loop = system.model();
  report.curves.push_back(curve("compensator", compensator, system.scales.omega, loop.period));
  if (std::isinf(performance.gamma)) return;
  report.curves.push_back(curve("weighted closed loop", performance.closed, system.scales.omega, loop.period));
  if (!system.has_controller) return;
  const santw::Weights weights = santw::weights_for(system, problem.settings, attempt, false);
  report.curves.push_back(
      curve("sensitivity of the limiting loop",
            santw::closed_channel(santw::limiting_requirement(loop, weights, 1), 1, santw::as_joint(compensator, loop)),
            system.scales.omega, loop.period));
}

// From the reference to the tracking error.
StateSpace tracking_sensitivity(const santw::Loop& loop) {
  santw::Diagram diagram;
  const santw::Wire reference = diagram.input(2);
  return diagram.system({reference - santw::connect(diagram, loop, {.reference = reference}).values.part(0, 2)});
}

}  // namespace

DesignReport assess_nominal(const NominalProblem& problem, const Gains& gains, Depth depth) {
  DesignReport report;
  const ConverterPlant& plant = problem.plant;
  const double omega = plant.filter.omega;
  const StateSpace controller = to_state_space(gains);
  if (controller.states() + 2 * plant.delay > AntiwindupProblem::most_states) {
    report.findings.emplace_back("nominal loop: unproved; it has too many states to examine");
    return report;
  }
  if (depth != Depth::poles) {
    const NominalRetreat retreat{retreat_of(gains), retreat_of(gains, "roll_off_retreat")};
    const StateSpace closed = santw::close_loop(nominal_plant(plant, problem.settings, retreat).system, controller);
    report_norm(report, gains, santw::hinf_norm(closed), "mixed sensitivity on equation 25");
    report.curves.push_back(curve("controller", controller, omega, plant.period));
    if (std::isfinite(report.gamma)) report.curves.push_back(curve("weighted closed loop", closed, omega, 0));
  }
  const Regulator law = problem.regulator(gains, false);
  if (const auto s = stabiliser_in(gains); s && s->corner > 0 && law.damps)
    report.findings.push_back(fmt::format("active damping: damping_feedback: {{num: [{:g}, {:g}], den: [1, {:g}]}}",
                                          s->fast, s->slow * s->corner, s->corner));
  if (const auto s = stabiliser_in(gains); s && s->feedforward != 1 && law.feeds_forward)
    report.findings.push_back(
        fmt::format("defaults: the feed-forward has {:g} times its usual bandwidth", s->feedforward));
  std::vector<santw::Loop> loops = converter_loops(plant, law, depth == Depth::poles);
  if (depth != Depth::poles) std::ranges::move(power_loops(plant, law), std::back_inserter(loops));
  double worst = -HUGE_VAL;
  for (const santw::Loop& loop : loops) {
    const Complex pole = santw::nominal_pole(loop);
    worst = std::max(worst, pole.real());
    const std::string finding = fmt::format("nominal loop: unstable {}, with a pole at {}", loop.name, pole_text(pole));
    if (pole.real() > 1e-7 * omega)
      &loop == &loops.front() ? condemn(report, finding) : report.findings.push_back(finding);
    else if (depth != Depth::poles && &loop == &loops.front())
      report.curves.push_back(curve("sensitivity on a stiff grid", tracking_sensitivity(loop), omega, loop.period));
  }
  note(report, "worst_pole", worst);
  if (worst < 0)
    report.findings.push_back(fmt::format("nominal loop: stable {}; worst pole {:+.4g} rad/s",
                                          loops.size() == 1 ? loops.front().name : "from a stiff grid to SCR 2",
                                          worst));
  return report;
}

DesignReport assess_antiwindup(const AntiwindupProblem& problem, const Gains& gains, Depth depth) {
  DesignReport report;
  const StateSpace compensator = problem.narrow(to_state_space(gains));
  if (problem.too_large() || compensator.states() > 2 * AntiwindupProblem::most_states) {
    report.findings.emplace_back("certificate: unproved; the loop is too large to examine");
    return report;
  }
  const santw::ControlSystem system = problem.system();
  const santw::Screen screen = santw::screen(system, compensator, depth == Depth::poles);
  // An ill-posed loop has no transfer function whose norm could be taken.
  if (depth >= Depth::thorough && screen.worst.pole.real() != HUGE_VAL)
    report_performance(report, problem, system, gains);
  report_screen(report, problem, system, screen);
  if (depth >= Depth::thorough && !report.unstable) report_certificate(report, system, compensator, depth);
  return report;
}

}  // namespace faultline::models
