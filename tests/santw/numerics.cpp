#include <cmath>
#include <numbers>
#include <thread>

#include "base/error.hpp"
#include "santw/linear/norm.hpp"
#include "santw/linear/poles.hpp"
#include "santw/linear/quadratic_program.hpp"
#include "santw/linear/riccati.hpp"
#include "santw/linear/sdp.hpp"
#include "santw/methods/fixed_structure.hpp"
#include "santw/methods/objectives.hpp"
#include "tests/catch.hpp"
#include "tests/santw/random_systems.hpp"

using namespace faultline;
using namespace faultline::santw;

TEST_CASE("a transfer function is realised exactly") {
  const StateSpace pid = from_transfer({0, 0.5, 3.2, 2}, {0.1, 1, 0});
  const Complex s(0.3, 2);
  CHECK(std::abs(response(pid, s)(0, 0) - (3.0 + 2.0 / s + 0.2 * s / (0.1 * s + 1.0))) < 1e-13);
  CHECK_THROWS_WITH(from_transfer({1, 0, 0}, {1, 1}), ContainsSubstring("improper"));
  CHECK_THROWS_AS(from_transfer({1}, {0}), InputError);
}

TEST_CASE("the w-plane model of a sampled plant has the sampled response") {
  constexpr double period = 0.1, omega = 7;
  const Complex z = std::polar(1.0, omega * period), w = 2 / period * (z - 1.0) / (z + 1.0);
  const StateSpace lag = from_transfer({1}, {1, 1});
  const Complex held = (1 - std::exp(-period)) / (z - std::exp(-period));
  CHECK(std::abs(response(as_sampled(lag, 1, period, 2), w)(0, 0) - held / z / z) < 1e-13);
  CHECK(std::abs(response(tustin(lag, period), z)(0, 0) - 1.0 / (w + 1.0)) < 1e-13);
  CHECK(true_frequency(w.imag(), period) == Approx(omega));
  CHECK(true_pole(as_sampled(lag, 1, period, 0).a(0, 0), period).real() == Approx(-1));
}

TEST_CASE("the norm of a resonance matches its closed form, however sharp") {
  const double damping = GENERATE(0.3, 1e-2, 1e-6), omega = GENERATE(1e-3, 1.0, 1e5);
  const Peak peak = hinf_norm(from_transfer({omega * omega}, {1, 2 * damping * omega, omega * omega}));
  CHECK(peak.gain == Approx(1 / (2 * damping * std::sqrt(1 - damping * damping))).epsilon(1e-7));
  CHECK(peak.omega == Approx(omega * std::sqrt(1 - 2 * damping * damping)).epsilon(1e-3));
}

TEST_CASE("the norm is infinite for an unstable system, and may lie at infinite frequency") {
  CHECK(std::isinf(hinf_norm(from_transfer({1}, {1, -1})).gain));
  CHECK(std::isinf(hinf_norm(from_transfer({1}, {1, 0})).gain));
  const Peak lead = hinf_norm(from_transfer({3, 1}, {1, 1}));
  CHECK(lead.gain == Approx(3));
  CHECK(std::isinf(lead.omega));
}

TEST_CASE("every peak above a level is found") {
  const StateSpace two = append(from_transfer({1}, {1, 0.002, 1}), from_transfer({2500}, {1, 0.2, 2500}));
  const std::vector<Peak> peaks = peaks_above(two, 100);
  REQUIRE(peaks.size() == 2);
  CHECK(peaks[0].gain == Approx(500).epsilon(1e-5));
  CHECK(peaks[1].gain == Approx(250).epsilon(1e-5));
  CHECK(peaks[1].omega == Approx(50).epsilon(1e-4));
}

TEST_CASE("Riccati synthesis reaches the closed-form optimum of robust stabilisation") {
  // The least norm of K S that stabilises 1 / (s - p) is 2 p.
  const double p = GENERATE(0.01, 1.0, 300.0);
  const StateSpace plant{scalar(p), blocks({{scalar(0), scalar(1)}}), blocks({{scalar(0)}, {scalar(1)}}),
                         blocks({{scalar(0), scalar(1)}, {scalar(1), scalar(0)}})};
  const HinfDesign design = hinf_synthesis({plant, 1, 1}, 1.02);
  CHECK(design.gamma_optimal == Approx(2 * p).epsilon(1e-6));
  CHECK(design.gamma <= 1.02 * design.gamma_optimal);
}

TEST_CASE("a quadratic programme finds the projection onto a half-plane") {
  const QuadraticSolution found =
      solve_quadratic_program(identity(2), Vector::Constant(2, -1), Matrix::Ones(2, 2), Eigen::Vector2d(1, 5));
  CHECK((found.x - Vector::Constant(2, 0.5)).norm() < 1e-8);
  CHECK((found.multipliers - Eigen::Vector2d(0.5, 0)).norm() < 1e-8);
}

TEST_CASE("the LMI solver survives what makes CSDP exit") {
  const Matrix m = (Matrix(2, 2) << 2, 1, 1, 2).finished();
  const Inequalities above = [&](const Vector& x) { return std::vector<Matrix>{x(0) * identity(2) - m, Matrix()}; };

  SECTION("an unknown that appears nowhere") {
    CHECK(solve_lmi(Eigen::Vector2d(1, 0), above, 1e-8).value_or(Vector::Zero(2))(0) == Approx(3).epsilon(1e-6));
    CHECK_FALSE(solve_lmi(Eigen::Vector2d(1, 1), above, 1e-8));
  }
  SECTION("unbounded and infeasible problems") {
    CHECK_FALSE(solve_lmi(-Vector::Ones(1), above, 1e-8));
    const auto both = [](const Vector& x) { return std::vector<Matrix>{scalar(x(0) - 1), scalar(-x(0))}; };
    CHECK_FALSE(solve_lmi(Vector::Ones(1), both, 1e-8));
  }
  SECTION("data that is not finite, or too large") {
    const auto broken = [](const Vector& x) { return std::vector<Matrix>{scalar(x(0) + std::nan(""))}; };
    CHECK_THROWS_AS(solve_lmi(Vector::Ones(1), broken, 1e-8), NumericalError);
    CHECK_THROWS_WITH(solve_lmi(Vector::Ones(max_lmi_unknowns + 1), above, 1e-8), ContainsSubstring("unknowns"));
  }
  SECTION("several threads at once") {
    std::vector<double> found(4);
    std::vector<std::thread> threads;
    threads.reserve(found.size());
    for (double& value : found)
      threads.emplace_back([&] {
        for (int k = 0; k < 20; ++k) value += solve_lmi(Vector::Ones(1), above, 1e-8).value_or(Vector::Zero(1))(0);
      });
    for (std::thread& thread : threads) thread.join();
    for (const double value : found) CHECK(value == Approx(60).epsilon(1e-6));
  }
}

TEST_CASE("the optimiser's gradients match differences") {
  std::mt19937 generator(3);
  const ControlSystem system =
      testing::random_system(generator, {.states = 3, .inputs = 1, .outputs = 2, .period = 0.05});
  const Loop& loop = system.model();
  Requirement poles = pattern_requirement(loop, pattern_of(loop, true, true));
  poles.margin = 0.9;
  const Structure structure({{2, 1, 3, Coupling::full, 0.05, 0.1, 30}, {1, 1, 1, Coupling::full, 0.05, 0.1, 30}});
  Evaluator evaluator({limiting_requirement(loop, weights_for(system, {}, {Objective::closed_loop}, true), 0.5),
                       circle_requirement(loop, {0, 1, 2}, {0, 1, 2}, system.scales), poles},
                      structure, 1);
  const Vector x = blocks({{structure.random_start(generator)}, {Eigen::Vector3d(0.1, -0.2, 0.3)}});
  evaluator.refine(evaluator.evaluate(x, false));
  const Evaluator::Point point = evaluator.evaluate(x, false);
  std::vector<Piece> pieces = point.pieces;
  pieces.push_back({.requirement = 1, .channel = 0, .omega = 1.3});
  pieces.push_back({.requirement = 2, .pole = {-1, 1}});
  evaluator.linearise(point, pieces);

  const Vector step = 1e-6 * testing::random_matrix(generator, x.size(), 1);
  std::vector<Piece> ahead = pieces, behind = pieces;
  evaluator.linearise(evaluator.evaluate(x + step, false), ahead);
  evaluator.linearise(evaluator.evaluate(x - step, false), behind);
  for (size_t k = 0; k < pieces.size(); ++k)
    CHECK((ahead[k].value - behind[k].value) / 2 == Approx(pieces[k].gradient.dot(step)).epsilon(1e-4).margin(1e-12));
}

TEST_CASE("a structure rich enough for the Riccati controller reaches its optimum") {
  const ControlSystem system{.loops = {{"", scaled(Matrix::Ones(2, 1), from_transfer({2}, {1, 1}), Matrix::Ones(1, 2)),
                                        static_gain(pick(0, 1, 2)), 1, 1}}};
  const GeneralizedPlant plant = state_only_plant(
      system.model(), {.error = from_transfer({0.5, 2}, {1, 0.5}), .action = from_transfer({0.5}, {1})});
  const std::optional<StructuredDesign> found =
      minimise_norm({whole_norm(plant, 0)}, Structure({{1, 1, 2, Coupling::full, 1, 0.05, 1e3}}), {.starts = 3});
  CHECK(found.value_or(StructuredDesign{}).objective ==
        Approx(hinf_synthesis(plant, 1.01).gamma_optimal).epsilon(1e-3));
}
