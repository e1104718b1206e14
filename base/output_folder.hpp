#pragma once

#include <cstdio>
#include <filesystem>
#include <map>
#include <memory>
#include <set>
#include <string>
#include <vector>

namespace faultline {

/// A folder that holds the results of one command. Those of earlier commands wait in a subfolder until a command that
/// finishes has replaced them, and other files are left alone. A hidden list says which are which.
///
///     OutputFolder folder(path, "stability");
///     folder.begin();
///     write_file(folder.claim("modes.csv"), text);
///     folder.finish();
///
/// Names are relative to the folder. One thread at a time; throws OutputError.
class OutputFolder {
 public:
  /// Creates the folder and holds it against other commands, but moves nothing yet.
  OutputFolder(std::filesystem::path path, std::string command);

  /// Whether it has no list: it is new, or its results are from a release that kept none.
  bool unlisted() const { return unlisted_; }
  /// Counts a file, if there is one, among the earlier results.
  void adopt(const std::string& name);

  /// Moves the earlier results away, except the files in `spared`, which the command reads or builds on.
  void begin(const std::vector<std::filesystem::path>& spared = {});
  /// Where to write a result. Whatever has that name is moved away.
  std::filesystem::path claim(const std::string& name);
  /// Says that a claimed file is whole, and worth more than its earlier version even if the command goes on to fail.
  void keep(const std::string& name);
  /// Keeps every result that is there, except those that are `unfinished`, and drops their earlier versions.
  void finish(const std::set<std::string>& unfinished = {});

  /// Where the earlier version of a result is, if there is one.
  std::filesystem::path earlier(const std::string& name) const;

 private:
  void note(const std::string& name, bool whole);
  void rewrite_list();
  bool move_away(const std::string& name, bool whole);
  void remove_empty_folders(const std::filesystem::path& name) const;

  std::filesystem::path path_;
  std::string command_;
  std::unique_ptr<std::FILE, int (*)(std::FILE*)> list_{nullptr, std::fclose};
  std::map<std::string, bool> results_;  ///< and whether each is whole
  bool unlisted_ = true;
};

}  // namespace faultline
