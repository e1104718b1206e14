#include "base/output_folder.hpp"

#include <fmt/core.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <fstream>
#include <set>
#include <utility>

#include "base/atomic_file.hpp"
#include "base/error.hpp"
#include "base/scratch_file.hpp"

namespace faultline {
namespace {

namespace fs = std::filesystem;

/// Its lines are "command NAME", "begun FILE" and "whole FILE". The last on a file counts.
constexpr const char* list_name = ".faultline-results";
constexpr const char* earlier_name = "faultline-previous";

[[noreturn]] void fail(const fs::path& path) {
  throw OutputError(fmt::format("cannot write '{}': {}", path.string(), std::generic_category().message(errno)));
}

bool stays_inside(const fs::path& name) {
  return !name.empty() && name.is_relative() && std::find(name.begin(), name.end(), "..") == name.end();
}

}  // namespace

OutputFolder::OutputFolder(fs::path path, std::string command) : path_(std::move(path)), command_(std::move(command)) {
  make_folder(path_);
  list_.reset(std::fopen((path_ / list_name).c_str(), "ae"));
  if (!list_) fail(path_);
  const bool taken = ::flock(fileno(list_.get()), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK;
  std::string writer = "command";
  std::ifstream lines(path_ / list_name);
  for (std::string kind, name; std::getline(lines, kind, ' ') && std::getline(lines, name);) {
    unlisted_ = false;
    if (kind == "command")
      writer = name;
    else if (stays_inside(name))
      results_[name] = kind == "whole";
  }
  if (taken) throw OutputError(fmt::format("another {} is writing to '{}'", writer, path_.string()));
}

void OutputFolder::adopt(const std::string& name) {
  if (stays_inside(name)) results_.emplace(name, true);
}

void OutputFolder::begin(const std::vector<fs::path>& spared) {
  std::error_code absent;
  std::set<fs::path> staying;
  for (const fs::path& file : spared) staying.insert(fs::weakly_canonical(fs::absolute(file, absent), absent));
  staying.erase(fs::path());  // which is also what a missing file resolves to
  remove_hidden_scratch(path_);
  std::erase_if(results_, [&](const auto& result) {
    const auto& [name, whole] = result;
    if (staying.contains(fs::canonical(path_ / name, absent))) return false;
    if (!whole) remove_visible_scratch(path_ / name);
    const bool gone = move_away(name, whole);
    remove_empty_folders(name);
    return gone;
  });
  rewrite_list();
}

fs::path OutputFolder::claim(const std::string& name) {
  const auto known = results_.find(name);
  move_away(name, known == results_.end() || known->second);
  note(name, false);
  return path_ / name;
}

void OutputFolder::keep(const std::string& name) { note(name, true); }

void OutputFolder::finish(const std::set<std::string>& unfinished) {
  std::error_code ignored;
  for (auto& [name, whole] : results_) {
    if (unfinished.contains(name) || !fs::exists(path_ / name, ignored)) continue;
    whole = true;
    if (fs::remove(earlier(name), ignored)) remove_empty_folders(fs::path(earlier_name) / name);
  }
  rewrite_list();
}

fs::path OutputFolder::earlier(const std::string& name) const { return path_ / earlier_name / name; }

void OutputFolder::note(const std::string& name, bool whole) {
  results_[name] = whole;
  if (std::fprintf(list_.get(), "%s %s\n", whole ? "whole" : "begun", name.c_str()) < 0 ||
      std::fflush(list_.get()) != 0)
    fail(path_ / list_name);
}

/// In place, since the lock is on this file.
void OutputFolder::rewrite_list() {
  if (::ftruncate(fileno(list_.get()), 0) != 0 || std::fprintf(list_.get(), "command %s\n", command_.c_str()) < 0 ||
      std::fflush(list_.get()) != 0)
    fail(path_ / list_name);
  for (const auto& [name, whole] : results_) note(name, whole);
}

/// Returns whether the name is free. Links and write-protected files are the user's arrangement, and stay.
bool OutputFolder::move_away(const std::string& name, bool whole) {
  const fs::path file = path_ / name;
  std::error_code error;
  const fs::file_status status = fs::symlink_status(file, error);
  if (!fs::exists(status)) return true;
  if (!fs::is_regular_file(status) || ::access(file.c_str(), W_OK) != 0) return false;
  if (!whole && fs::exists(earlier(name), error)) return fs::remove(file, error);
  make_folder(earlier(name).parent_path());
  fs::rename(file, earlier(name), error);
  // A subfolder may be a link to a larger disk.
  if (error == std::errc::cross_device_link &&
      fs::copy_file(file, earlier(name), fs::copy_options::overwrite_existing, error))
    fs::remove(file, error);
  if (error) throw OutputError(fmt::format("cannot move '{}' away: {}", file.string(), error.message()));
  return true;
}

void OutputFolder::remove_empty_folders(const fs::path& name) const {
  fs::path folder = name.parent_path();
  while (!folder.empty() && ::rmdir((path_ / folder).c_str()) == 0) folder = folder.parent_path();
}

}  // namespace faultline
