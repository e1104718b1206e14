#include "study/export/test_vectors.hpp"

#include <algorithm>
#include <cmath>

#include "base/text.hpp"
#include "models/converter/bridge.hpp"
#include "models/converter/filter.hpp"
#include "models/converter/law.hpp"
#include "models/converter/sensor_settings.hpp"

namespace faultline::study {
namespace {

using models::Complex;
using models::laws::from_complex;

constexpr int most_samples_per_stage = 2000;
/// Nothing closes the loop, so a controller that is unstable by itself would soon amplify rounding past any tolerance.
constexpr double largest_modulation = 50;

/// In pu. Currents are shares of the limit, and the DC voltage of its reference.
struct Stage {
  Complex voltage, negative_voltage, current, negative_current, power;
  double vdc;
};

const std::array<Stage, 3> stages{{{{0.98, 0.1}, 0, {0.4, 0.05}, 0, {0.5, 0}, 1.01},
                                   {{0.6, -0.1}, {0.2, 0.15}, {1.0, -0.5}, {0.1, -0.3}, {1, 0.2}, 1.2},
                                   {{1.2, 0.05}, 0, {0.1, 0.1}, 0, {1.6, 0.7}, 0.9}}};

}  // namespace

TestVectors test_vectors(const models::ConverterRecord& converter) {
  const models::Base& base = converter.base;
  const models::Bridge bridge{.space_vector = converter.space_vector()};
  const double susceptance = models::filter_values(converter.filter, base).susceptance;
  models::SettingsSheet sheet(converter.period(), converter.delay());
  const std::unique_ptr<models::Law> law = converter.controller.kind().law->make(converter, sheet);
  const models::SensorSettings sensors = models::sensor_settings(converter, sheet.period);
  std::size_t room = 0;
  for (const models::LawState& member : law->states()) room += member.size;
  std::vector<double> states(room);
  std::vector<double> signals(room);
  law->reset(states.data());

  const bool linked = converter.link != nullptr;
  TestVectors vectors{std::string("v.a,v.b,v.c,i2.a,i2.b,i2.c,i1.a,i1.b,i1.c,v_pll.a,v_pll.b,v_pll.c,p_ref,q_ref,") +
                      (linked ? "vdc,vdc_ref," : "") + (converter.holds_voltage() ? "v_ref," : "") +
                      "m_request.a,m_request.b,m_request.c\n"};
  const double vdc_ref =
      converter.controller.parameters.number_or("vdc_ref", converter.bridge.parameters.number("vdc"));
  const double v_ref = converter.controller.parameters.number_or("v_ref", 0);
  const int per_stage =
      static_cast<int>(std::clamp<double>(1 / (base.frequency * sheet.period), 10, most_samples_per_stage));
  const bool limits = converter.compensator != nullptr || converter.controller.is(models::Role::forms_grid);
  const double limit = limits ? *converter.limit / base.peak_current() : 1.2;
  for (; vectors.count < 3 * per_stage; ++vectors.count) {
    const Stage& stage = stages.at(vectors.count / per_stage);
    const Complex turn = std::polar(1.0, base.omega() * sheet.period * vectors.count);
    const Complex v = stage.voltage * turn + stage.negative_voltage / turn;
    const Complex i2 = limit * (stage.current * turn + stage.negative_current / turn);
    const std::array<Complex, 4> measured{v, i2, i2 + Complex(0, susceptance) * v,
                                          converter.remote_pll() ? v - Complex(0, 0.05) * i2 : v};

    std::vector<std::string> cells;
    for (std::size_t k = 0; k < measured.size(); ++k) {
      const bool current = k == 1 || k == 2;
      const double unit = current ? base.peak_current() : base.peak_voltage();
      const Complex sensed = (current ? sensors.current : sensors.voltage).gain(base.omega()) * measured.at(k);
      for (const double phase : models::to_phases(sensed)) cells.push_back(exact_text(unit * phase));
    }
    for (const double power : {stage.power.real(), stage.power.imag()}) cells.push_back(exact_text(base.power * power));
    if (linked) cells.insert(cells.end(), {exact_text(stage.vdc * vdc_ref), exact_text(vdc_ref)});
    if (converter.holds_voltage()) cells.push_back(exact_text(v_ref));

    const models::laws::measured in{from_complex(v),
                                    from_complex(i2),
                                    from_complex(measured[2]),
                                    from_complex(measured[3]),
                                    stage.power.real(),
                                    stage.power.imag(),
                                    stage.vdc * vdc_ref / base.peak_voltage(),
                                    vdc_ref / base.peak_voltage(),
                                    v_ref / base.voltage};
    const models::laws::command command = law->sample(states.data(), signals.data(), in);
    const Complex modulation = to_complex(command.modulation);
    if (vectors.count > 0 && !(std::abs(modulation) < largest_modulation)) break;
    for (const double m : bridge.spread(modulation, converter.guarded() && command.centred != 0))
      cells.push_back(exact_text(m));
    vectors.csv += join(cells, ",") + '\n';
  }
  return vectors;
}

}  // namespace faultline::study
