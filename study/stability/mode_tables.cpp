#include "study/stability/mode_tables.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <set>

#include "output/csv.hpp"
#include "study/stability/explanation.hpp"

namespace faultline::study {

std::string modes_csv(const Stability& stability, const models::Description& description) {
  std::vector<std::pair<double, const Mode*>> rows;
  std::set<std::string> owners;
  for (const ExaminedPoint& point : stability.points) {
    for (const Mode& mode : point.modes) {
      rows.emplace_back(point.time, &mode);
      for (const Mode::Share& share : mode.shares) owners.insert(share.component);
    }
  }
  std::ranges::stable_sort(rows, std::greater(), [](const auto& row) { return row.second->rate; });
  std::vector<std::string> columns = description.order;
  std::erase_if(columns, [&](const std::string& name) { return !owners.contains(name); });

  std::string text = "operating_point,rate,frequency,damping,label";
  for (const std::string& name : columns) text += "," + output::csv_cell(name);
  for (const auto& [time, mode] : rows) {
    text += fmt::format("\n{:.12g},{:.9g},{:.9g},{:.6g},{}", time, mode->rate, mode->frequency, mode->damping(),
                        kind_text(*mode));
    std::map<std::string_view, double> parts;
    for (const Mode::Share& share : mode->shares) parts[share.component] = share.part;
    for (const std::string& name : columns) text += fmt::format(",{:.4g}", parts[name]);
  }
  return text + "\n";
}

std::string admittance_csv(const Scan& scan) {
  std::string text = "frequency_hz,ydd_re,ydd_im,ydq_re,ydq_im,yqd_re,yqd_im,yqq_re,yqq_im";
  for (const ScanRow& row : scan.rows) {
    text += fmt::format("\n{:g}", row.frequency);
    for (const std::complex<double> entry : row.admittance)
      text += fmt::format(",{:.7g},{:.7g}", entry.real(), entry.imag());
  }
  return text + "\n";
}

}  // namespace faultline::study
