#pragma once

#include "models/assembly.hpp"
#include "models/converter/converter_record.hpp"
#include "models/converter/filter.hpp"
#include "models/laws/language.hpp"

namespace faultline::models {

/// What the host knows of a controller that has `vdc_ref`. The loop itself is the controller's.
class DcLoop {
 public:
  /// Nothing if it has none. Throws InputError.
  static std::optional<DcLoop> of(const ConverterRecord& converter, Assembly& assembly);

  engine::Cell<double> reference;  ///< V

  /// What the link is supplied with at the reference, in pu.
  double supplied(const double* memory) const {
    engine::LinkSupply supply = supply_(memory);
    supply.braking = 0;
    return per_watt_ * reference(memory) * supply.at(reference(memory), 0);
  }
  /// What the filter loses of that.
  double losses(laws::vector i2, laws::vector i1) const {
    return filter_.r1 * laws::squared(i1) + filter_.r2 * laws::squared(i2) +
           filter_.rd * laws::squared(laws::subtract(i1, i2));
  }
  /// The same from the filter's grid side, in the steady state.
  double steady_losses(laws::vector i2, Complex v) const {
    return losses(i2,
                  laws::from_complex(filter_.current_ratio() * laws::to_complex(i2) + filter_.shunt_admittance() * v));
  }

 private:
  engine::Cell<engine::LinkSupply> supply_;
  Filter filter_;
  double per_watt_ = 0;
};

}  // namespace faultline::models
