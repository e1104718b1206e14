#include "models/linear/linear.hpp"

#include <fmt/core.h>

#include <cmath>

#include "models/linear/gains.hpp"

namespace faultline::models {
namespace {

constexpr santw::Index any_size = -1;

/// A matrix of the size that the others demand; zero if the key is absent.
santw::Matrix sized(const Component& component, std::string_view key, santw::Index rows, santw::Index columns) {
  if (!component.parameters.has(key)) {
    if (rows != any_size && columns != any_size) return santw::zeros(rows, columns);
    throw InputError(component.parameters.where(), fmt::format("'{}' needs the matrix '{}'", component.name, key));
  }
  santw::Matrix matrix = to_matrix(component.parameters.matrix(key));
  if (rows == any_size) rows = matrix.rows();
  if (columns == any_size) columns = matrix.cols();
  if (matrix.rows() != rows || matrix.cols() != columns || matrix.size() == 0)
    throw InputError(
        component.parameters.where(key),
        fmt::format("'{}.{}' is {} x {}, but the other dimensions need it to be {} x {}", component.name, key,
                    matrix.rows(), matrix.cols(), std::max<santw::Index>(rows, 1), std::max<santw::Index>(columns, 1)));
  return matrix;
}

santw::StateSpace transfer_model(const Component& controller, santw::Index errors, santw::Index inputs) {
  const Parameters& keys = controller.parameters;
  if (keys.has("a") || keys.has("d"))
    throw InputError(keys.where("num"), "give either 'num' and 'den' or the matrices 'a', 'b', 'c' and 'd', not both");
  if (errors != inputs)
    throw InputError(keys.where("num"),
                     fmt::format("'num' and 'den' pair each tracked output with one input, but there "
                                 "are {} tracked outputs and {} inputs: use 'a', 'b', 'c' and 'd'",
                                 errors, inputs));
  try {
    const std::vector<double> den = keys.has("den") ? keys.numbers("den") : std::vector<double>{1};
    return santw::repeat(santw::from_transfer(keys.numbers("num"), den), errors);
  } catch (const InputError& error) {
    throw InputError(keys.where("num"), error.diagnostics().front().message);
  }
}

}  // namespace

santw::StateSpace plant_model(const Component& plant) {
  const auto states = std::ssize(plant.parameters.matrix("a"));
  santw::StateSpace model{sized(plant, "a", states, states), sized(plant, "b", states, any_size)};
  model.c = plant.parameters.has("c") ? sized(plant, "c", any_size, states) : santw::identity(states);
  model.d = sized(plant, "d", model.c.rows(), model.b.cols());
  return model;
}

std::vector<int> tracked_outputs(const Description& description, const Component& controller) {
  const auto outputs = static_cast<double>(plant_model(description.target(controller, "plant")).outputs());
  std::vector<int> tracked;
  for (const double number : controller.parameters.numbers("track")) {
    if (number < 1 || number > outputs || number != std::floor(number))
      throw InputError(
          controller.parameters.where("track"),
          fmt::format("'track' lists output {}, but the plant's outputs are numbered 1 to {}", number, outputs));
    tracked.push_back(static_cast<int>(number) - 1);
  }
  if (tracked.empty()) throw InputError(controller.parameters.where("track"), "'track' must list at least one output");
  return tracked;
}

santw::StateSpace controller_model(const Description& description, const Component& controller) {
  const Parameters& keys = controller.parameters;
  const santw::Index inputs = plant_model(description.target(controller, "plant")).inputs();
  const auto errors = std::ssize(tracked_outputs(description, controller));
  if (keys.has("num")) return transfer_model(controller, errors, inputs);
  if (!keys.has("a") && (!keys.has("d") || keys.has("b") || keys.has("c") || keys.has("den")))
    throw InputError(keys.where(), fmt::format("'{}' needs 'num' and 'den', or 'a', 'b', 'c' and 'd', or 'd' alone",
                                               controller.name));
  if (!keys.has("a")) return santw::static_gain(sized(controller, "d", inputs, errors));
  const auto states = std::ssize(keys.matrix("a"));
  for (const char* key : {"b", "c"})
    if (!keys.has(key))
      throw InputError(keys.where(), fmt::format("'{}' has 'a', so it needs '{}' too", controller.name, key));
  return {sized(controller, "a", states, states), sized(controller, "b", states, errors),
          sized(controller, "c", inputs, states), sized(controller, "d", inputs, errors)};
}

santw::Matrix state_feedback(const Description& description, const Component& controller) {
  const santw::StateSpace plant = plant_model(description.target(controller, "plant"));
  return sized(controller, "state_feedback", plant.inputs(), plant.states());
}

santw::Vector one_for_each(const Component& component, std::string_view key, santw::Index count, double otherwise) {
  if (!component.parameters.has(key)) return santw::Vector::Constant(count, otherwise);
  const std::vector<double>& numbers = component.parameters.numbers(key);
  if (numbers.size() == 1) return santw::Vector::Constant(count, numbers.front());
  if (std::ssize(numbers) != count)
    throw InputError(component.parameters.where(key), fmt::format("'{}.{}' has {} values; it needs {}, or one for all",
                                                                  component.name, key, numbers.size(), count));
  return Eigen::Map<const santw::Vector>(numbers.data(), count);
}

}  // namespace faultline::models
