#include "models/linear/linear_plant.hpp"

#include "models/assembly.hpp"
#include "models/declare.hpp"
#include "models/linear/linear.hpp"
#include "models/registry.hpp"

namespace faultline::models {
namespace {

Expression combine(const santw::Matrix& matrix, santw::Index row, const std::vector<Expression>& parts) {
  Expression sum;
  for (santw::Index k = 0; k < matrix.cols(); ++k) sum += matrix(row, k) * parts[k];
  return sum;
}

void build(const Component& component, Assembly& assembly) {
  engine::System& system = assembly.system();
  LinearPlantPart plant{.model = plant_model(component), .storage = system.circuit.storage_size()};
  const santw::StateSpace& model = plant.model;
  plant.input_limit = one_for_each(component, "input_limit", model.inputs(), engine::never);
  plant.request = system.add_array("request", static_cast<int>(model.inputs()));

  std::vector<Expression> inputs;
  for (santw::Index k = 0; k < model.inputs(); ++k) {
    if (k % 2 == 0) plant.drives.push_back(system.circuit.add_drive());
    inputs.push_back(k % 2 == 0 ? plant.drives.back().real() : plant.drives.back().imag());
  }
  for (santw::Index k = 0; k < model.states(); ++k) plant.states.push_back(system.circuit.add_state());
  for (santw::Index k = 0; k < model.states(); ++k)
    system.circuit.set_derivative(plant.states[k], combine(model.a, k, plant.states) + combine(model.b, k, inputs));
  for (santw::Index k = 0; k < model.outputs(); ++k)
    plant.outputs.push_back(combine(model.c, k, plant.states) + combine(model.d, k, inputs));

  assembly.add_signal(component.name, "y", "1", plant.outputs);
  assembly.add_signal(component.name, "u", "1", inputs);
  assembly.add_signal(component.name, "u_request", "1", plant.request);
  assembly.number_signals(3);
  // Fifty points to the fastest time constant, within what a run of this length can afford.
  const double fastest = santw::eigenvalues(model.a).cwiseAbs().maxCoeff();
  const double length = assembly.options.stop > 0 ? assembly.options.stop : 1;
  system.resolution = std::min(system.resolution, std::clamp(0.02 / fastest, 1e-6 * length, 1e-3 * length));
  assembly.offer(component.name, std::move(plant));
}

}  // namespace

ComponentType linear_plant_type() {
  using namespace declare;
  Key limit = of_kind(Kind::numbers, "input_limit", "each input is clamped to plus or minus this");
  limit.range = {0, unbounded.high, true};
  return {
      "linear_plant",
      "x' = a x + b u, y = c x + d u.",
      {required(of_kind(Kind::matrix, "a", "state matrix")), required(of_kind(Kind::matrix, "b", "input matrix")),
       of_kind(Kind::matrix, "c", "output matrix; by default the identity"),
       of_kind(Kind::matrix, "d", "feedthrough; by default zero"), limit},
      {{"y", "1", "outputs"}, {"u", "1", "inputs applied"}, {"u_request", "1", "inputs asked for, before the clamp"}},
      build,
      {Role::linear_plant}};
}

}  // namespace faultline::models
