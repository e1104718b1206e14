#include "models/converter/law_settings.hpp"

#include <fmt/core.h>

#include "models/linear/gains.hpp"

namespace faultline::models {

using Constant = LawListing::Constant;

bool SettingsSheet::option(const char* name, bool on) {
  if (listing_ != nullptr) listing_->options[name] = on;
  return on;
}

double SettingsSheet::number(const char* name, double value, const char* comment) {
  if (listing_ != nullptr) listing_->constants.push_back({name, Constant::number, {{value}}, comment});
  return value;
}

laws::vector SettingsSheet::vector(const char* name, std::complex<double> value, const char* comment) {
  if (listing_ != nullptr)
    listing_->constants.push_back({name, Constant::vector, {{value.real(), value.imag()}}, comment});
  return laws::from_complex(value);
}

laws::lag SettingsSheet::lag(const char* name, double bandwidth) {
  const double direct = bandwidth * period / (2 + bandwidth * period);
  const laws::lag filter{direct, period == 0 ? bandwidth : 2 * direct};
  if (listing_ != nullptr) {
    listing_->constants.push_back(
        {name, Constant::lag, {{filter.direct, filter.gain}}, fmt::format("{:g} rad/s", bandwidth)});
  }
  return filter;
}

std::vector<double> SettingsSheet::table(const char* name, const santw::Matrix& values, const char* comment) {
  if (listing_ != nullptr) listing_->constants.push_back({name, Constant::table, to_rows(values), comment});
  const santw::Matrix by_rows = values.transpose();
  return {by_rows.data(), by_rows.data() + by_rows.size()};
}

LinearBlock SettingsSheet::block(const char* name, const santw::StateSpace& system, const Location& where,
                                 const char* comment) {
  if (system.states() > laws::most_block_states)
    throw InputError(where, fmt::format("more than the limit of {} states in one controller", laws::most_block_states));
  if (listing_ != nullptr) {
    listing_->constants.push_back({name, Constant::block, to_rows(stepping_matrix(system, period, where)), comment,
                                   static_cast<int>(system.states())});
  }
  return {system, period, where, pool_};
}

}  // namespace faultline::models
