#pragma once

#include "models/converter/converter_record.hpp"
#include "models/design/barrier_model.hpp"
#include "models/design/designer.hpp"

/// The barrier's keys, defaults and report. Its gains are the filter that it assumes, and a BarrierChoice.
namespace faultline::models {

extern const Designer barrier_designer;

/// Whether its `gains` are a linear compensator's, as when they are set for every variant. It then makes its own.
bool has_foreign_gains(const Component& barrier);

/// Of a guarded converter, at that timing. What its gains do not hold is chosen now. Throws InputError.
BarrierLaw barrier_law(const ConverterRecord& converter, double period, int delay);

}  // namespace faultline::models
