#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "base/error.hpp"
#include "models/plugin/real_code.h"

namespace faultline::models {

/// A port or parameter of a plug-in, and where it lies in its block.
struct Slot {
  std::string name;
  std::string unit;
  int type = RC_DOUBLE;
  int width = 1;
  std::size_t offset = 0;

  double read(const void* block, int index = 0) const;
  /// An integer type takes the nearest value that it can hold.
  void write(void* block, double value, int index = 0) const;
};

/// The members of one C struct.
struct BlockLayout {
  std::vector<Slot> slots;
  std::size_t bytes = 0;
};

/// A shared library with the IEEE/CIGRE real-code interface. Opening it runs its code.
class Plugin {
 public:
  /// Throws an InputError at `where` if the library does not follow the interface.
  Plugin(const std::string& path, const Location& where);

  const rc_model& model() const { return *model_; }
  const BlockLayout& inputs() const { return inputs_; }
  const BlockLayout& outputs() const { return outputs_; }
  const BlockLayout& parameters() const { return parameters_; }
  /// The parameter block with every default in place.
  std::vector<double> default_parameters() const;

 private:
  friend class PluginInstance;
  using Call = std::int32_t (*)(rc_instance*);

  std::shared_ptr<void> library_;
  Location where_;
  const rc_model* model_ = nullptr;
  BlockLayout inputs_;
  BlockLayout outputs_;
  BlockLayout parameters_;
  Call first_call_ = nullptr;
  Call check_parameters_ = nullptr;
  Call initialize_ = nullptr;
  Call step_ = nullptr;
  Call terminate_ = nullptr;
};

/// One run's copy of a plug-in's inputs, outputs and states. Blocks are held as doubles for their alignment.
class PluginInstance {
 public:
  /// Throws an InputError if the plug-in refuses the parameters.
  PluginInstance(std::shared_ptr<const Plugin> plugin, std::string name, std::vector<double> parameters);
  PluginInstance(const PluginInstance&) = delete;
  PluginInstance& operator=(const PluginInstance&) = delete;
  ~PluginInstance();

  void* inputs() { return inputs_.data(); }
  void* outputs() { return outputs_.data(); }

  /// Both throw a NumericalError if the plug-in reports an error.
  void initialize(double time) { call(plugin_->initialize_, time); }
  void step(double time) { call(plugin_->step_, time); }

 private:
  void call(Plugin::Call function, double time);

  std::shared_ptr<const Plugin> plugin_;
  std::string name_;
  std::vector<double> inputs_;
  std::vector<double> outputs_;
  std::vector<double> parameters_;
  std::vector<std::int32_t> int_states_;
  std::vector<float> float_states_;
  std::vector<double> double_states_;
  rc_instance instance_{};
  int messages_ = 0;
};

}  // namespace faultline::models
