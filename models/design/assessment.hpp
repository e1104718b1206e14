#pragma once

#include "models/design/problem.hpp"
#include "models/design/report.hpp"

namespace faultline::models {

DesignReport assess_nominal(const NominalProblem& problem, const Gains& gains, Depth depth);

DesignReport assess_antiwindup(const AntiwindupProblem& problem, const Gains& gains, Depth depth);

}  // namespace faultline::models
