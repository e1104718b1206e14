#pragma once

#include <string>
#include <string_view>

/// What the heading of a column says.
namespace faultline::output {

/// How many seconds the unit is; 0 if it is no unit of time.
double seconds_in(std::string_view unit);
bool is_unit(std::string_view word);
/// Without brackets around it.
std::string_view bare(std::string_view unit);

/// "kV" for "Va (kV)", "Va/kV" or "Va_kV", and "V" for SPICE's "v(a)". Empty if the heading tells none.
std::string_view unit_of(std::string_view heading);
/// "Va" for the heading "Va (kV)" or "Va [kV]". "v(a)" is all name.
std::string_view without_unit(std::string_view heading);

/// Whether its first word is one for time.
bool names_time(const std::string& heading);
/// Such as "Index" or "Sample No.".
bool names_counter(std::string_view heading);
/// Such as "Va", "I1", "CH2" or "Frequency".
bool names_quantity(std::string_view heading);

}  // namespace faultline::output
