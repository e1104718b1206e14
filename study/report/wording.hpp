#pragma once

#include <string>
#include <string_view>

#include "input/scenario.hpp"
#include "output/report/page.hpp"

/// How the reports name things and print numbers.
namespace faultline::study::wording {

/// "Peak grid-side current" for peak_grid_current. An owner stays in front.
std::string metric_label(const std::string& name);

/// How a report shows a unit. It does not depend on the value, so that a row, a card and a map all agree.
struct ShownUnit {
  std::string text;
  double factor = 1;  ///< from the metric's unit
};
ShownUnit shown_unit(const std::string& unit);

/// With its shown unit; "never" for infinity and a dash for no value.
std::string value_text(double value, const std::string& unit);

/// A metric's value, and the same in SI where `base`, that of its converter, is given.
output::report::Cell metric_cell(const std::string& name, double value, const std::string& unit,
                                 const models::Base* base);

/// "1 case", "2 cases".
std::string counted(std::size_t count, std::string_view noun);

std::string variant_name(const std::string& variant);

std::string capitalised(std::string text);
/// With a capital and a full stop.
std::string sentence(const std::string& text);

/// A page with the scenario's name, its base, and the subject or else how long it runs.
output::report::Page titled_page(const input::Scenario& scenario, const std::string& subject = {});

}  // namespace faultline::study::wording
