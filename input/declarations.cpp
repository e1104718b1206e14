#include "input/declarations.hpp"

namespace faultline::input {

using models::Dimension;
using models::Key;
using models::Kind;

const std::vector<std::string>& top_level_keys() {
  static const std::vector<std::string> keys{"faultline", "extends",   "base",     "simulation", "components",
                                             "repeat",    "events",    "variants", "record",     "metrics",
                                             "checks",    "grid_code", "sweep",    "tolerances"};
  return keys;
}

const std::vector<Key>& base_keys() {
  static const std::vector<Key> keys{{.name = "power",
                                      .help = "three-phase power",
                                      .dimension = Dimension::power,
                                      .required = true,
                                      .range = models::positive},
                                     {.name = "voltage",
                                      .help = "line-to-line RMS",
                                      .dimension = Dimension::voltage,
                                      .required = true,
                                      .range = models::positive},
                                     {.name = "frequency",
                                      .help = "nominal frequency",
                                      .dimension = Dimension::frequency,
                                      .required = true,
                                      .range = models::positive}};
  return keys;
}

const std::vector<Key>& simulation_keys() {
  static const std::vector<Key> keys{
      {.name = "stop",
       .help = "the end of the run",
       .dimension = Dimension::time,
       .required = true,
       .range = models::positive},
      {.name = "output_step",
       .help = "between recorded samples; by default 10 us, or stop / 10000 without a base",
       .dimension = Dimension::time,
       .range = models::positive},
      {.name = "start",
       .help = "periodic steady state, or at rest",
       .kind = Kind::choice,
       .fallback = "steady",
       .choices = {"steady", "zero"}},
      {.name = "solver",
       .help = "the integration method",
       .kind = Kind::choice,
       .fallback = "auto",
       .choices = {"auto", "exact", "sparse", "cvode", "ida"}},
      {.name = "rtol",
       .help = "relative tolerance of the solvers that have one",
       .fallback = "1e-6",
       .range = {1e-14, 0.1}},
      {.name = "check_stability",
       .help = "examine the modes before a run, and let default designs retreat until none grows",
       .kind = Kind::flag,
       .fallback = "true"}};
  return keys;
}

const std::vector<Key>& event_keys() {
  static const std::vector<Key> keys{
      {.name = "at", .help = "when", .dimension = Dimension::time, .required = true, .range = models::non_negative},
      {.name = "set", .help = "the path of a settable key", .kind = Kind::text, .required = true}};
  return keys;
}

const std::vector<Key>& repeat_keys() {
  static const std::vector<Key> keys{{.name = "count",
                                      .help = "copies, numbered from 1",
                                      .kind = Kind::integer,
                                      .required = true,
                                      .range = models::non_negative}};
  return keys;
}

const std::vector<Key>& check_entry_keys() {
  static const std::vector<Key> keys{
      {.name = "metric", .help = "OWNER.METRIC, or METRIC for every owner", .kind = Kind::text, .required = true},
      {.name = "min", .help = "the least value that passes", .kind = Kind::text},
      {.name = "max", .help = "the greatest value that passes", .kind = Kind::text},
      {.name = "name", .help = "in tables and reports; by default the metric", .kind = Kind::text},
      {.name = "note", .help = "where the bound comes from", .kind = Kind::text}};
  return keys;
}

const std::vector<Key>& grid_code_keys() {
  static const std::vector<Key> keys{
      {.name = "profile", .help = "the name of an installed profile, or a file", .kind = Kind::text, .required = true},
      {.name = "test", .help = "the one test to run; a sweep otherwise runs them all", .kind = Kind::text},
      {.name = "source", .help = "the source that the tests disturb, if there are several", .kind = Kind::text},
      {.name = "controller", .help = "the one that goes on a test's bench, if there are several", .kind = Kind::text},
      {.name = "start",
       .help = "when each test's disturbance begins",
       .dimension = Dimension::time,
       .fallback = "0.3 s",
       .range = models::positive}};
  return keys;
}

}  // namespace faultline::input
