#include "base/atomic_file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>

#include "base/error.hpp"
#include "base/scratch_file.hpp"

namespace faultline {

namespace fs = std::filesystem;

AtomicFile::AtomicFile(const fs::path& destination) : destination_(destination) {
  std::error_code ignored;
  const fs::file_status status = fs::status(destination, ignored);
  if (fs::is_directory(status) || !destination.has_filename()) fail(EISDIR);
  if (fs::exists(status) && !fs::is_regular_file(status)) {
    temporary_ = destination;
    descriptor_ = ::open(temporary_.c_str(), O_WRONLY | O_CLOEXEC);
    if (descriptor_ < 0) fail(errno);
    return;
  }
  if (fs::exists(status)) {
    if (::access(destination.c_str(), W_OK) != 0) fail(errno);  // renaming would get round a write protection
    if (fs::is_symlink(destination, ignored)) destination_ = fs::canonical(destination);
  }
  make_folder(destination_.parent_path());
  remove_hidden_scratch(destination_.parent_path());
  do {
    temporary_ = hidden_scratch(destination_);
    descriptor_ = create_scratch(temporary_);
  } while (descriptor_ < 0 && errno == EEXIST);
  if (descriptor_ < 0) fail(errno);
  owns_temporary_ = true;
  if (fs::exists(status)) fs::permissions(temporary_, status.permissions(), ignored);
}

AtomicFile::~AtomicFile() {
  if (descriptor_ >= 0) ::close(descriptor_);
  if (owns_temporary_) ::unlink(temporary_.c_str());
}

void AtomicFile::write(std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t count = ::write(descriptor_, bytes.data(), bytes.size());
    if (count < 0 && errno != EINTR) fail(errno);
    if (count > 0) bytes.remove_prefix(count);
  }
}

void AtomicFile::commit() {
  // Network file systems report a full disk on closing. Closing a copy keeps the lock.
  if (::close(::dup(descriptor_)) != 0) fail(errno);
  if (owns_temporary_ && ::rename(temporary_.c_str(), destination_.c_str()) != 0) fail(errno);
  owns_temporary_ = false;
}

void AtomicFile::fail(int error) const {
  throw OutputError(
      fmt::format("cannot write '{}': {}", destination_.string(), std::generic_category().message(error)));
}

void write_file(const fs::path& path, std::string_view contents) {
  AtomicFile file(path);
  file.write(contents);
  file.commit();
}

void make_folder(const fs::path& path) {
  std::error_code error;
  if (!path.empty()) fs::create_directories(path, error);
  if (error) throw OutputError(fmt::format("cannot create the folder '{}': {}", path.string(), error.message()));
}

}  // namespace faultline
