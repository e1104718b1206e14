#include "base/version.hpp"

namespace faultline {

std::string_view program_version() { return FAULTLINE_VERSION; }

}  // namespace faultline
