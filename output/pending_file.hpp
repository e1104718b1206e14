#pragma once

#include <cstddef>
#include <filesystem>
#include <string>

namespace faultline::output {

/// The place on disk of a result that is still growing: NAME.incomplete.EXT beside its target.
class PendingFile {
 public:
  /// Creates it empty, in place of what earlier runs left unfinished. Throws OutputError.
  explicit PendingFile(const std::filesystem::path& target);
  PendingFile(const PendingFile&) = delete;
  PendingFile& operator=(const PendingFile&) = delete;
  /// Removes the file unless it was kept.
  ~PendingFile();

  const std::filesystem::path& path() const { return path_; }

  /// Makes sure that the file can grow by `bytes`. Returns the reason if it cannot, else nothing.
  std::string reserve(std::size_t bytes) const;

  /// Moves the file to its target, if `replace` is set or nothing is there, and returns where it is.
  std::filesystem::path keep(bool replace);

 private:
  std::filesystem::path target_;
  std::filesystem::path path_;
  int descriptor_ = -1;
  bool kept_ = false;
};

}  // namespace faultline::output
