#include <cmath>
#include <numbers>

#include "engine/run/simulation.hpp"
#include "engine/solvers/flow.hpp"
#include "engine/solvers/pade.hpp"
#include "tests/catch.hpp"

using namespace faultline;
using namespace faultline::engine;

namespace {

/// A held voltage behind r and l, shorted.
System lag_circuit(double r, double l) {
  System system;
  system.resolution = 25e-6;
  const Drive drive = system.circuit.add_drive();
  const Expression current = system.circuit.add_element(drive.real(), {{.r = r, .l = l}});
  system.signals.push_back({"coil", "i", "A", 1, {current}});
  system.add_feedback({current});
  return system;
}

const auto all_solvers = {Solver::exact, Solver::sparse, Solver::cvode, Solver::ida};

}  // namespace

TEST_CASE("the normal tree finds cut sets, loops and floating parts") {
  Circuit circuit;
  const Drive drive = circuit.add_drive(314);
  const Expression source = circuit.add_node();
  const Expression joint = circuit.add_node();
  circuit.add_node();
  const int contact = circuit.add_switch(0);
  circuit.add_element(drive.real() - source, {{}});
  circuit.add_element(source, {{.c = 1e-12}});
  circuit.add_element(source - joint, {{.l = 1e-9}});
  circuit.add_element(joint, {{.l = 1e3}});
  circuit.add_element(joint, {open_circuit, {.r = 1e12}}, contact);
  CHECK(find_normal_tree(circuit, {0}).constraints.size() == 2);
  CHECK(find_normal_tree(circuit, {1}).constraints.size() == 1);
  CHECK(find_normal_tree(circuit, {0}).floating == std::vector{2});

  circuit.begin({"short"});
  circuit.add_element(source, {{}});
  CHECK_THROWS_WITH(find_normal_tree(circuit, {0}), ContainsSubstring("in parallel") && ContainsSubstring("short"));
}

TEST_CASE("closing a switch between capacitors conserves charge") {
  Circuit circuit;
  const Expression left = circuit.add_node();
  const Expression right = circuit.add_node();
  circuit.add_element(left, {{.c = 1}});
  circuit.add_element(right, {{.c = 3}});
  circuit.add_element(left - right, {open_circuit, {}}, circuit.add_switch(0));
  std::vector storage{10.0, 2.0};
  Topology(circuit, {1}).adopt(Topology(circuit, {0}), storage.data(), nullptr);
  CHECK(storage[0] == Approx(4));
  CHECK(storage[1] == Approx(4));
}

TEST_CASE("an edge's response is exact at any stiffness") {
  const double rate = GENERATE(1.0, 1e4, 1e6, 1e9, 1e13);
  const System system = lag_circuit(1, 1 / rate);
  const Topology topology(system.circuit, {});
  const ReducedModel model(topology);
  const Flow flow(model, 1e-4, system.circuit.drives());
  for (const double age : {0.0, 0.3 / (rate + 1e4), 1.234567e-6, 7.77e-5, 1e-4}) {
    AlignedVector z(panel_rows);
    AlignedVector current(panel_rows);
    flow.add_edge({0, 0, 2, 0}, age, z.data());
    model.to_storage.multiply(0, z.data(), current.data());
    CHECK(current[0] == Approx(-2 * std::expm1(-rate * age)).epsilon(0).margin(1e-12));
  }
}

TEST_CASE("the Pade step has order 7 and damps stiff modes") {
  const auto step = [](double z) {
    return (pade_poles() + PolePair::constant(-z)).inverse().weighted(pade_weights(1));
  };
  const double ratio = (step(-0.4) - std::exp(-0.4)) / (step(-0.2) - std::exp(-0.2));
  CHECK(std::log2(ratio) == Approx(8).margin(0.4));
  CHECK(std::abs(step(-1e9)) < 1e-8);
}

TEST_CASE("a guard fires at its true instant, however late the run") {
  const Solver solver = GENERATE(values(all_solvers));
  const double start = GENERATE(0.0, 1000.0);
  System system = lag_circuit(2, 1e-3);
  const Drive drive = system.circuit.drives().front();
  const Cell<double> armed = system.add_memory("armed", 1.0);
  double fired = 0;
  system.initialisers.emplace_back([=](Frame& frame) { drive.set(frame.drives, 2); });
  system.guards.push_back({"half", armed, [](const Frame& frame) { return 0.5 - frame.feedback[0]; },
                           [&](Frame& frame) {
                             fired = frame.time;
                             armed(frame) = 0;
                           }});
  Simulation(system, {solver, 1e-10}).run(zero_state(system, start), start + 1e-3, {});
  CHECK(fired - start == Approx(0.5e-3 * std::numbers::ln2).epsilon(0).margin(1e-10));
}

TEST_CASE("at one instant: measurement, actions, samplers, recording") {
  const Solver solver = GENERATE(values(all_solvers));
  System system = lag_circuit(1, 0);
  const Drive drive = system.circuit.drives().front();
  const Cell<double> reference = system.add_memory("reference");
  std::vector<double> measured;
  std::vector<double> recorded;
  // 0.0003 is not 3 times 0.0001 in binary.
  system.actions.push_back({0.0003, [=](Frame& frame) {
                              reference(frame) = 5;
                              return never;
                            }});
  system.samplers.push_back({1e-4, [&](Frame& frame) {
                               measured.push_back(frame.feedback[0]);
                               drive.set(frame.drives, reference(frame));
                             }});
  Simulation(system, {solver, 1e-8, {0}}).run(zero_state(system), 4e-4, {1e-4, [&](const double* row) {
                                                                           recorded.push_back(row[0]);
                                                                         }});
  CHECK_THAT(recorded, Catch::Matchers::Approx(std::vector<double>{0, 0, 0, 5, 5}).margin(1e-9));
  CHECK_THAT(measured, Catch::Matchers::Approx(std::vector<double>{0, 0, 0, 0, 5}).margin(1e-9));
}

TEST_CASE("a divergence names its time and signal") {
  System system = lag_circuit(1, 1e-3);
  const Drive drive = system.circuit.drives().front();
  system.samplers.push_back({1e-4, [=](Frame& frame) { drive.set(frame.drives, 1 + 3 * frame.feedback[0]); }});
  CHECK_THROWS_WITH(Simulation(system, {}).run(zero_state(system), 1, {}),
                    ContainsSubstring("t = 0.0") && ContainsSubstring("coil.i"));
}
