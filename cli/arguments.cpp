#include "cli/arguments.hpp"

#include <fmt/core.h>

#include <CLI/CLI.hpp>

#include "base/text.hpp"
#include "base/version.hpp"
#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "study/run/run.hpp"

namespace faultline::cli {
namespace {

class Commands {
 public:
  Commands(CLI::App& app, Arguments& arguments) : app_(app), arguments_(arguments) {}

  CLI::App* add(const std::string& name, const std::string& help, int (*action)(const Arguments&)) {
    names_.push_back(name);
    return app_.add_subcommand(name, help)->callback([&chosen = arguments_, name, action] {
      chosen.command = name;
      chosen.action = action;
    });
  }

  CLI::App* add_for_scenario(const std::string& name, const std::string& help, int (*action)(const Arguments&)) {
    CLI::App* command = add(name, help, action);
    command->add_option("SCENARIO", arguments_.scenario, "A scenario file, or - for the standard input")
        ->required()
        ->type_name("");
    command->add_option("--set", arguments_.settings, "Change a value, after the variant; may be repeated")
        ->type_name("PATH=VALUE")
        ->allow_extra_args(false);
    command->add_flag("--allow-external-code", arguments_.allow_external_code,
                      "Let an external_controller load and run its library");
    if (name != "validate")
      command->add_flag("--json", arguments_.json, "Print one JSON document in place of the tables");
    return command;
  }

  CLI::Option* output(CLI::App* command, const std::string& kind, const std::string& help) {
    return command->add_option("-o,--output", arguments_.output, help)->type_name(kind);
  }

  void variant(CLI::App* command, const std::string& otherwise = "the scenario as written") {
    command->add_option("--variant", arguments_.variant, "The variant to use (default: " + otherwise + ")")
        ->type_name("NAME");
  }

  void variants(CLI::App* command) {
    command->add_option("--variant", arguments_.variants, "A variant to run; may be repeated (default: all)")
        ->type_name("NAME")
        ->allow_extra_args(false);
  }

  void jobs(CLI::App* command) {
    command->add_option("-j,--jobs", arguments_.jobs, "Threads (default: one for each processor)")
        ->type_name("N")
        ->check(CLI::Range(1, 4096).description(""));
  }

  const std::vector<std::string>& names() const { return names_; }

 private:
  CLI::App& app_;
  Arguments& arguments_;
  std::vector<std::string> names_;
};

void declare_exchange(Commands& commands, Arguments& arguments) {
  CLI::App* command = commands.add("convert", "Convert between results, CSV and COMTRADE", convert);
  command->add_option("IN", arguments.input, "A file ending in .h5, .csv, .cfg, .cff, .txt, .tsv, .lvm or .out")
      ->required()
      ->type_name("");
  command->add_option("OUT", arguments.output, "A file ending in .h5, .csv, .cfg or .cff")->required()->type_name("");
  command->add_option("--revision", arguments.revision, "Of a .cfg: 1999, with 16 bits (default), or 2013, with floats")
      ->check(CLI::IsMember({1999, 2013}));
  command->add_flag("--status", arguments.status_channels, "Include a recorder's status channels");
  command->add_flag("--allow-truncated", arguments.allow_truncated,
                    "Accept a record with fewer samples than it declares");

  command = commands.add("report", "Plot results, CSV and recorder files over each other", report);
  command->add_option("FILE", arguments.files, "Any files that 'convert' reads")->required()->type_name("");
  commands.output(command, "REPORT.html", "The page (default: results/FILE-report.html, after the first)");
  command->add_option("--plot", arguments.plots, "Signals for one plot; may be repeated (default: all)")
      ->type_name("NAME[,NAME...]")
      ->allow_extra_args(false);
  command->add_option("--shift", arguments.shifts, "Add to a file's times; may be repeated")
      ->type_name("FILE=TIME")
      ->allow_extra_args(false);

  command = commands.add_for_scenario("export", "Write the sampled controller as C99, with test vectors", export_c);
  commands.output(command, "DIR", "For the sources (default: results/SCENARIO-firmware)");
  commands.variant(command);
  command->add_option("--precision", arguments.precision, "The type of its numbers (default: double)")
      ->transform(CLI::IsMember({"double", "float"}, CLI::ignore_case));
  command->add_option("--controller", arguments.controller, "Which one, if there are several")->type_name("NAME");
  command->add_flag("--fmu", arguments.fmu, "Also pack it as controller.fmu, for FMI 2.0 co-simulation");
}

void declare_tune(Commands& commands, Arguments& arguments) {
  CLI::App* command =
      commands.add_for_scenario("tune", "Fit a variant's settings to the scenario's sweep and checks", tune);
  commands.output(command, "TUNED.yaml", "The tuned scenario (default: results/SCENARIO-tuned.yaml)");
  commands.variant(command);
  commands.jobs(command);
  command->add_option("--free", arguments.free, "A setting that may move; may be repeated (default: the usual ones)")
      ->type_name("PATH[=LOW..HIGH]")
      ->allow_extra_args(false);
  command
      ->add_option("--metric", arguments.metrics,
                   "A metric that counts; may be repeated (default: the peak and the recovery)")
      ->type_name("NAME[=STEP]")
      ->allow_extra_args(false);
  command->add_option("--cases", arguments.cases, "The most cases to train on (default: 14)")
      ->type_name("N")
      ->check(CLI::Range(1, 100'000).description(""));
  command
      ->add_option("--evaluations", arguments.evaluations,
                   "About how many designs to try (default: 40, and 15 for each setting)")
      ->type_name("N")
      ->check(CLI::Range(1, 1'000'000).description(""));
}

void declare(Commands& commands, Arguments& arguments) {
  CLI::App* command = commands.add_for_scenario("run", "Design what lacks gains, simulate, and write HDF5", run);
  commands.output(command, "FILE.h5", "The result (default: results/SCENARIO.h5)");
  commands.variant(command);

  command = commands.add_for_scenario("compare", "Run every variant and show them side by side", compare);
  commands.output(command, "DIR", "For NAME.h5, metrics.json and report.html (default: results/SCENARIO)");
  commands.variants(command);

  command = commands.add_for_scenario("design", "Design the controllers and say whether they are safe", design);
  commands.output(command, "GAINS.yaml", "The gains (default: results/SCENARIO-gains.yaml)");
  commands.variant(command);

  command = commands.add_for_scenario("stability", "Find the modes of every operating point", stability);
  commands.output(command, "DIR", "For modes.csv and report.html (default: results/SCENARIO-stability)");
  commands.variant(command);
  command->add_option("--critical", arguments.critical, "Find where a value makes it unstable")
      ->type_name("PATH=LOW..HIGH");
  command->add_option("--scan", arguments.scan, "Write a converter's dq admittance to admittance.csv")
      ->type_name("CONTROLLER");

  command = commands.add_for_scenario("validate", "Read and assemble, without designing or simulating", validate);
  commands.variant(command, "all");

  command = commands.add_for_scenario("sweep", "Run every combination of the swept values and the variants", sweep);
  commands.output(command, "DIR", "For results.csv, junit.xml and report.html (default: results/SCENARIO-sweep)");
  commands.variants(command);
  commands.jobs(command);
  command->add_option("--baseline", arguments.baseline, "Earlier results; exit 1 if anything moved")
      ->type_name("RESULTS.csv");
  command->add_option("--critical", arguments.critical, "Find the value at which each case's checks start to fail")
      ->type_name("PATH=LOW..HIGH")
      ->excludes("--baseline");
  command->add_flag("--redesign", arguments.redesign, "Design the gains again for each case");
  command
      ->add_option("--waveforms", arguments.waveforms,
                   "Cases to keep in DIR/cases: none, failed (the first 20; default) or all")
      ->type_name("WHICH")
      ->transform(CLI::IsMember({"none", "failed", "all"}, CLI::ignore_case).description(""));

  declare_tune(commands, arguments);
  declare_exchange(commands, arguments);

  command = commands.add("components", "List the component types, or one type's keys and signals", components);
  command->add_option("TYPE", arguments.type, "A component type")->type_name("");

  commands.add("schema", "Print a JSON Schema of scenario files, for editors", schema);
}

}  // namespace

std::filesystem::path Arguments::output_or(const std::string& ending) const {
  std::error_code no_such_file;
  if (std::filesystem::equivalent(output, scenario, no_such_file))
    throw InputError(fmt::format("-o {} would overwrite the scenario", output));
  if (!output.empty()) return output;
  const std::string stem = scenario == "-" ? "stdin" : std::filesystem::path(scenario).stem().string();
  return std::filesystem::path("results") / (stem + (variant.empty() ? "" : "-" + study::file_stem(variant)) + ending);
}

Arguments parse_arguments(int count, const char* const* words) {
  Arguments arguments;
  CLI::App app("Simulates grid-connected converters through faults, and designs their anti-windup.", "faultline");
  app.set_version_flag("--version", fmt::format("faultline {}", program_version()));
  app.require_subcommand(1);
  app.footer(
      "Exit status: 0 fine; 1 a check, a baseline or a test of stability failed; 2 bad input or usage;\n"
      "3 numerical failure or output not writable.");
  Commands commands(app, arguments);
  declare(commands, arguments);
  try {
    app.parse(count, words);
  } catch (const CLI::Success& request) {
    return {.status = app.exit(request)};
  } catch (const CLI::ParseError& error) {
    if (count == 1)
      complain(app.help());
    else if (app.get_subcommands().empty())
      complain(fmt::format("error: unknown command '{}'.{} See 'faultline --help'.", words[1],
                           did_you_mean(words[1], commands.names())));
    else
      complain(fmt::format("error: {}. See 'faultline {} --help'.", error.what(),
                           app.get_subcommands().front()->get_name()));
    return {.status = bad_input};
  }
  if (arguments.json) keep_output_for_json();
  return arguments;
}

}  // namespace faultline::cli
