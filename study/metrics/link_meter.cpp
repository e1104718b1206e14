#include <algorithm>

#include "study/metrics/meter.hpp"

namespace faultline::study {
namespace {

class LinkMeter final : public Meter {
 public:
  LinkMeter(const engine::Link& link, std::size_t index) : link_(link), index_(index) {}

  void observe(double /*from*/, const engine::Trace& trace, const double* /*memory*/) override {
    energy_ += trace.link_braking[index_];
    for (const double voltage : std::span(trace.link(index_), trace.count)) {
      highest_ = std::max(highest_, voltage);
      lowest_ = std::min(lowest_, voltage);
    }
  }

  void report(std::vector<Metric>& metrics) const override {
    metrics.push_back({link_.owner.name + ".highest_dc_voltage", "V", highest_});
    metrics.push_back({link_.owner.name + ".lowest_dc_voltage", "V", lowest_});
    metrics.push_back({link_.owner.name + ".chopper_energy", "J", energy_});
  }

 private:
  const engine::Link& link_;
  std::size_t index_;
  double highest_ = 0, lowest_ = engine::never, energy_ = 0;
};

}  // namespace

std::unique_ptr<Meter> make_link_meter(const engine::System& system, std::size_t link) {
  return std::make_unique<LinkMeter>(system.links[link], link);
}

}  // namespace faultline::study
