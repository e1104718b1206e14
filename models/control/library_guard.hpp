#pragma once

#include <memory>

#include "models/assembly.hpp"
#include "models/converter/converter_record.hpp"
#include "models/laws/language.hpp"

namespace faultline::models {

/// A barrier between a library's outputs and its bridge. Its signals are in the frame of the terminal voltage.
class LibraryGuard {
 public:
  /// Throws InputError.
  LibraryGuard(const ConverterRecord& converter, double period, int delay, Assembly& assembly);

  void start(engine::Frame& frame, const laws::measured& in, const laws::takeover& point) const;
  /// Once a sample. Returns the legs as they are, unless they lead beyond the threshold.
  Phases operator()(engine::Frame& frame, const laws::measured& in, Phases legs) const;

 private:
  struct Parts;
  std::shared_ptr<const Parts> parts_;
};

}  // namespace faultline::models
