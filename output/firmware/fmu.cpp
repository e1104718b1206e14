#include "output/firmware/fmu.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>
#include <zip.h>
#include <zlib.h>

#include <cerrno>
#include <cstdlib>
#include <memory>

#include "base/atomic_file.hpp"
#include "base/text.hpp"

namespace faultline::output {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t largest_file = 256 << 20;

class WorkFolder {
 public:
  WorkFolder() {
    std::error_code none;
    std::string name = (fs::temp_directory_path(none) / "faultline-fmu-XXXXXX").string();
    if (mkdtemp(name.data()) == nullptr)
      throw OutputError(fmt::format("cannot create {}: {}", name, std::generic_category().message(errno)));
    path_ = fs::absolute(name);
  }
  WorkFolder(const WorkFolder&) = delete;
  WorkFolder& operator=(const WorkFolder&) = delete;
  ~WorkFolder() {
    std::error_code ignored;
    fs::remove_all(path_, ignored);
  }

  std::string operator/(const std::string& name) const { return (path_ / name).string(); }

 private:
  fs::path path_;
};

void compile(const WorkFolder& folder, const std::string& library) {
  const char* chosen = std::getenv("CC");
  const std::string compiler = chosen != nullptr && !trim(chosen).empty() ? chosen : "cc";
  std::vector<std::string> words;
  for (const std::string_view word : split(compiler, ' '))
    if (!word.empty()) words.emplace_back(word);
  words.insert(words.end(),
               {"-std=c99", "-O2", "-ffp-contract=off", "-shared", "-fPIC", "-fvisibility=hidden", "-s",
                folder / "sources/controller.c", folder / "sources/controller_fmi.c", "-lm", "-o", folder / library});
  std::vector<char*> arguments(words.size() + 1);
  for (std::size_t k = 0; k < words.size(); ++k) arguments[k] = words[k].data();

  make_folder(fs::path(folder / library).parent_path());
  const std::string log = folder / "compiler.log";
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, log.c_str(), O_WRONLY | O_CREAT, 0600);
  posix_spawn_file_actions_adddup2(&actions, STDERR_FILENO, STDOUT_FILENO);
  pid_t child = 0;
  const int error = posix_spawnp(&child, arguments[0], &actions, nullptr, arguments.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  if (error != 0)
    throw OutputError(fmt::format("an FMU needs a C compiler, and '{}' cannot be run: {}. Install gcc, or set CC",
                                  compiler, std::generic_category().message(error)));
  int status = 0;
  while (waitpid(child, &status, 0) < 0 && errno == EINTR) continue;
  std::error_code absent;
  if (status != 0 || !fs::exists(folder / library, absent))
    throw OutputError(
        fmt::format("'{}' did not build the FMU's binary\n{:.2000}", compiler, read_bytes(log, largest_file)));
}

/// With fixed dates and modes, so that equal exports are equal files.
std::string zipped(const WorkFolder& folder, const std::vector<std::string>& names) {
  constexpr zip_uint16_t first_of_2000 = 20 << 9 | 1 << 5 | 1;
  constexpr zip_uint32_t readable_file = 0100644U << 16;
  const std::string path = folder / "unit.zip";
  std::unique_ptr<zip_t, void (*)(zip_t*)> archive(zip_open(path.c_str(), ZIP_CREATE, nullptr), zip_discard);
  const auto require = [&](bool done) {
    if (!done)
      throw OutputError(
          fmt::format("cannot write {}: {}", path, archive ? zip_strerror(archive.get()) : "it does not open"));
  };
  require(archive != nullptr);
  for (const std::string& name : names) {
    zip_source_t* source = zip_source_file(archive.get(), (folder / name).c_str(), 0, 0);
    require(source != nullptr);
    const zip_int64_t index = zip_file_add(archive.get(), name.c_str(), source, 0);
    if (index < 0) zip_source_free(source);
    require(index >= 0);
    const auto entry = static_cast<zip_uint64_t>(index);
    require(zip_file_set_dostime(archive.get(), entry, 0, first_of_2000, 0) == 0 &&
            zip_file_set_external_attributes(archive.get(), entry, 0, ZIP_OPSYS_UNIX, readable_file) == 0);
  }
  require(zip_close(archive.get()) == 0);
  std::ignore = archive.release();
  return read_bytes(path, largest_file);
}

void add_variables(CodeTemplate& code, std::vector<FmuVariable> variables, double base_frequency) {
  const std::size_t inputs = variables.size();
  for (const char* phase : {"a", "b", "c"})
    variables.push_back(
        {fmt::format("m.{}", phase), "1", "modulation to apply now, from -1 to 1: a leg gives m vdc / 2"});
  for (const char* phase : {"a", "b", "c"})
    variables.push_back(
        {fmt::format("m_request.{}", phase), "1", "modulation of the last sample, before the clamp and the delay"});
  variables.push_back({"frequency", "Hz", "of the controller's frame", base_frequency});
  std::string listed, outputs;
  std::vector<std::string> starts;
  for (std::size_t k = 0; k < variables.size(); ++k) {
    const auto& [name, unit, help, start] = variables[k];
    listed += fmt::format(
        "    <ScalarVariable name=\"{}\" valueReference=\"{}\" description=\"{}\" {}>\n"
        "      <Real unit=\"{}\" start=\"{}\"/>\n    </ScalarVariable>\n",
        name, k, help,
        k < inputs ? R"(causality="input")" : R"(causality="output" variability="discrete" initial="exact")", unit,
        exact_text(start));
    if (k < inputs)
      starts.push_back(exact_text(start));
    else
      outputs += fmt::format("      <Unknown index=\"{}\" dependencies=\"\"/>\n", k + 1);
  }
  code.code("variables", listed);
  code.code("outputs", outputs);
  code.code("input_count", std::to_string(inputs));
  code.code("input_starts", join(starts));
  code.code("base_frequency", exact_text(base_frequency));
}

/// Hosts use it to tell that a description belongs to a binary, so it changes with the controller.
std::string guid_of(CodeTemplate code) {
  code.code("guid", "");
  const auto sum = [&](const char* file) {
    const std::string text = code.fill(file);
    return crc32_z(0, reinterpret_cast<const Bytef*>(text.data()), text.size());
  };
  const uLong header = sum("controller.h"), wrapper = sum("controller_fmi.c");
  return fmt::format("{{{:08x}-{:04x}-{:04x}-{:04x}-{:04x}{:08x}}}", sum("controller.c"), header >> 16, header & 0xFFFF,
                     wrapper >> 16, wrapper & 0xFFFF, sum("modelDescription.xml"));
}

}  // namespace

std::string make_fmu(CodeTemplate code, const std::vector<FmuVariable>& inputs, double base_frequency) {
  add_variables(code, inputs, base_frequency);
  code.code("guid", guid_of(code));
  const WorkFolder folder;
  std::vector<std::string> names{"modelDescription.xml", "sources/controller.h", "sources/controller.c",
                                 "sources/controller_fmi.c"};
  for (const std::string& name : names) write_file(folder / name, code.fill(fs::path(name).filename().string()));
  compile(folder, names.emplace_back("binaries/linux64/controller.so"));
  return zipped(folder, names);
}

}  // namespace faultline::output
