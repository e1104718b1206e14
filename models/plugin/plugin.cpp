#include "models/plugin/plugin.hpp"

#include <dlfcn.h>
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <limits>

namespace faultline::models {
namespace {

constexpr int most_members = 100'000;
constexpr int most_states = 50'000'000;
constexpr int most_messages = 10;

/// Calls `visit` with a zero of the numeric type that the code stands for.
template <class Visitor>
auto with_type(int type, const Visitor& visit) {
  switch (type) {
    case RC_CHAR:
    case RC_INT8:
      return visit(std::int8_t{});
    case RC_UINT8:
      return visit(std::uint8_t{});
    case RC_INT16:
      return visit(std::int16_t{});
    case RC_UINT16:
      return visit(std::uint16_t{});
    case RC_INT32:
      return visit(std::int32_t{});
    case RC_UINT32:
      return visit(std::uint32_t{});
    case RC_FLOAT:
      return visit(float{});
    default:
      return visit(double{});
  }
}

std::size_t size_of(int type) {
  return type == RC_STRING ? sizeof(const char*) : with_type(type, [](auto zero) { return sizeof zero; });
}

const char* or_empty(const char* text) { return text == nullptr ? "" : text; }

int width_of(const rc_signal& port) { return std::max(port.width, 1); }  // some models leave 0 for a scalar
int width_of(const rc_parameter& /*parameter*/) { return 1; }

/// As a C compiler lays out a struct: each member at a multiple of its own size.
template <class Member>
BlockLayout lay_out(const Member* members, int count, const char* what, const Location& where) {
  if (count < 0 || count > most_members || (count > 0 && members == nullptr)) {
    throw InputError(where, fmt::format("the library's list of {}s is not valid", what));
  }
  BlockLayout block;
  for (const Member& member : std::span(members, count)) {
    Slot slot{or_empty(member.name), or_empty(member.unit), member.type, width_of(member)};
    if (slot.type < RC_CHAR || slot.type > RC_STRING || slot.width > most_members) {
      throw InputError(where, fmt::format("the library's {} '{}' has no valid type or width", what, slot.name));
    }
    const std::size_t size = size_of(slot.type);
    slot.offset = (block.bytes + size - 1) / size * size;
    block.bytes = slot.offset + size * slot.width;
    block.slots.push_back(std::move(slot));
  }
  return block;
}

std::vector<double> storage(const BlockLayout& block) { return std::vector<double>(block.bytes / sizeof(double) + 1); }

}  // namespace

double Slot::read(const void* block, int index) const {
  return with_type(type, [&](auto value) {
    std::memcpy(&value, static_cast<const char*>(block) + offset + index * sizeof value, sizeof value);
    return static_cast<double>(value);
  });
}

void Slot::write(void* block, double value, int index) const {
  with_type(type, [&]<class Number>(Number stored) {
    using Limits = std::numeric_limits<Number>;
    if constexpr (Limits::is_integer) value = std::fmin(std::fmax(std::round(value), Limits::min()), Limits::max());
    stored = static_cast<Number>(value);
    std::memcpy(static_cast<char*>(block) + offset + index * sizeof stored, &stored, sizeof stored);
  });
}

Plugin::Plugin(const std::string& path, const Location& where) : where_(where) {
  void* handle = dlopen(path.c_str(), RTLD_NOW | RTLD_LOCAL);
  if (handle == nullptr) {
    throw InputError(where, fmt::format("cannot load the library: {}{}", or_empty(dlerror()),
                                        path.ends_with(".dll") ? "; a Windows DLL must be rebuilt for Linux" : ""));
  }
  library_.reset(handle, dlclose);
  const auto find = [&](const char* name, bool required) {
    void* symbol = dlsym(handle, name);
    if (symbol == nullptr && required) {
      throw InputError(where,
                       fmt::format("the library exports no {}, so it lacks the IEEE/CIGRE real-code interface", name));
    }
    return symbol;
  };
  const auto get_info = reinterpret_cast<const rc_model* (*)()>(find("Model_GetInfo", true));
  first_call_ = reinterpret_cast<Call>(find("Model_FirstCall", false));
  check_parameters_ = reinterpret_cast<Call>(find("Model_CheckParameters", false));
  initialize_ = reinterpret_cast<Call>(find("Model_Initialize", false));
  step_ = reinterpret_cast<Call>(find("Model_Outputs", true));
  terminate_ = reinterpret_cast<Call>(find("Model_Terminate", false));

  model_ = get_info();
  if (model_ == nullptr) throw InputError(where, "the library's Model_GetInfo returns nothing");
  if (model_->modes == RC_RMS) throw InputError(where, "the library is a phasor (RMS) model, not an EMT model");
  if (!std::isfinite(model_->sample_period) || model_->sample_period <= 0) {
    throw InputError(where, fmt::format("the library's sample period, {} s, is not valid", model_->sample_period));
  }
  for (const int count : {model_->int_state_count, model_->float_state_count, model_->double_state_count}) {
    if (count < 0 || count > most_states) throw InputError(where, fmt::format("the library asks for {} states", count));
  }
  inputs_ = lay_out(model_->inputs, model_->input_count, "input", where);
  outputs_ = lay_out(model_->outputs, model_->output_count, "output", where);
  parameters_ = lay_out(model_->parameters, model_->parameter_count, "parameter", where);
}

std::vector<double> Plugin::default_parameters() const {
  std::vector<double> block = storage(parameters_);
  for (std::size_t k = 0; k < parameters_.slots.size(); ++k) {
    const Slot& slot = parameters_.slots[k];
    std::memcpy(reinterpret_cast<char*>(block.data()) + slot.offset, &model_->parameters[k].initial,
                size_of(slot.type));
  }
  return block;
}

PluginInstance::PluginInstance(std::shared_ptr<const Plugin> plugin, std::string name, std::vector<double> parameters)
    : plugin_(std::move(plugin)),
      name_(std::move(name)),
      inputs_(storage(plugin_->inputs_)),
      outputs_(storage(plugin_->outputs_)),
      parameters_(std::move(parameters)),
      int_states_(plugin_->model_->int_state_count + 1),
      float_states_(plugin_->model_->float_state_count + 1),
      double_states_(plugin_->model_->double_state_count + 1),
      instance_{.inputs = inputs_.data(),
                .outputs = outputs_.data(),
                .parameters = parameters_.data(),
                .mode = RC_EMT,
                .error = "",
                .message = "",
                .int_states = int_states_.data(),
                .float_states = float_states_.data(),
                .double_states = double_states_.data()} {
  bool started = false;
  try {
    call(plugin_->first_call_, 0);
    started = true;
    call(plugin_->check_parameters_, 0);
  } catch (const NumericalError& error) {
    if (started && plugin_->terminate_ != nullptr) plugin_->terminate_(&instance_);
    throw InputError(plugin_->where_, error.what());
  }
}

PluginInstance::~PluginInstance() {
  if (plugin_->terminate_ != nullptr) plugin_->terminate_(&instance_);
}

void PluginInstance::call(Plugin::Call function, double time) {
  if (function == nullptr) return;
  instance_.time = time;
  const std::int32_t status = function(&instance_);
  if (status == RC_OK) return;
  if (status != RC_MESSAGE) {
    throw NumericalError(fmt::format("the library of '{}' reports an error at t = {:.9g} s: {}", name_, time,
                                     or_empty(instance_.error)));
  }
  if (++messages_ <= most_messages) {
    fmt::print(stderr, "{} at t = {:.9g} s: {}{}\n", name_, time, or_empty(instance_.message),
               messages_ == most_messages ? " (further messages are not shown)" : "");
  }
}

}  // namespace faultline::models
