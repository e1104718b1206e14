#pragma once

#include <filesystem>
#include <string_view>

namespace faultline {

/// A file that is written beside its destination and takes its place only when whole, so that a failed or killed
/// program never damages an earlier one. A device or pipe is written directly. Everything throws OutputError.
class AtomicFile {
 public:
  /// Creates the temporary file, empty, and any missing folders above it. Removes those that killed programs left.
  explicit AtomicFile(const std::filesystem::path& destination);
  /// Removes the temporary file unless it was committed.
  ~AtomicFile();
  AtomicFile(const AtomicFile&) = delete;
  AtomicFile& operator=(const AtomicFile&) = delete;

  /// For a library that opens files itself; close the file there before committing.
  const std::filesystem::path& temporary() const { return temporary_; }
  /// Appends, without buffering: pass large pieces.
  void write(std::string_view bytes);
  void commit();

 private:
  [[noreturn]] void fail(int error) const;

  std::filesystem::path destination_;
  std::filesystem::path temporary_;
  int descriptor_ = -1;
  bool owns_temporary_ = false;
};

/// Replaces the file with `contents`, wholly or not at all.
void write_file(const std::filesystem::path& path, std::string_view contents);

/// With any missing parents.
void make_folder(const std::filesystem::path& path);

}  // namespace faultline
