#include "cli/arguments.hpp"
#include "cli/process.hpp"

int main(int argc, char** argv) {
  using namespace faultline::cli;
  return guarded([&] {
    const Arguments arguments = parse_arguments(argc, argv);
    return arguments.action ? arguments.action(arguments) : arguments.status;
  });
}
