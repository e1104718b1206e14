#include "output/pending_file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>

#include "base/error.hpp"
#include "base/scratch_file.hpp"

namespace faultline::output {
namespace {

namespace fs = std::filesystem;

std::string reason(int code) { return std::generic_category().message(code); }

[[noreturn]] void refuse(const fs::path& path, const std::string& why) {
  throw OutputError(fmt::format("cannot write {}: {}", path.string(), why));
}

}  // namespace

PendingFile::PendingFile(const fs::path& target) : target_(target) {
  std::error_code ignored;
  if (fs::exists(target, ignored)) {
    if (!fs::is_regular_file(target, ignored)) refuse(target, "it is not a regular file");
    if (access(target.c_str(), W_OK) != 0) refuse(target, reason(errno));
    if (fs::is_symlink(target, ignored)) target_ = fs::canonical(target, ignored);
  } else if (target.has_parent_path()) {
    fs::create_directories(target.parent_path(), ignored);  // open reports what is wrong
  }
  remove_visible_scratch(target_);
  for (int writer = 1; descriptor_ < 0; ++writer) {
    path_ = visible_scratch(target_, writer);
    descriptor_ = create_scratch(path_);
    if (descriptor_ < 0 && errno != EEXIST) refuse(target, reason(errno));
  }
}

PendingFile::~PendingFile() {
  if (!kept_) unlink(path_.c_str());
  close(descriptor_);
}

std::string PendingFile::reserve(std::size_t bytes) const {
  struct stat status {};
  if (fstat(descriptor_, &status) != 0) return reason(errno);
  rlimit limit{};
  if (getrlimit(RLIMIT_FSIZE, &limit) == 0 && status.st_size + bytes > limit.rlim_cur) return reason(EFBIG);
  if (fallocate(descriptor_, FALLOC_FL_KEEP_SIZE, status.st_size, static_cast<off_t>(bytes)) == 0) return {};
  if (errno == ENOSPC || errno == EDQUOT || errno == EFBIG) return reason(errno);

  // This file system cannot set space aside, so ask how much it has.
  struct statvfs disk {};
  const bool known = fstatvfs(descriptor_, &disk) == 0 && disk.f_blocks > 0;
  return known && disk.f_bavail * disk.f_frsize < bytes ? reason(ENOSPC) : std::string();
}

fs::path PendingFile::keep(bool replace) {
  kept_ = true;
  struct stat status {};
  if (fstat(descriptor_, &status) == 0) {
    // Hands back the unused reserve. Failing to do so wastes space and harms nothing.
    [[maybe_unused]] const int trimmed = ftruncate(descriptor_, status.st_size);
  }
  std::error_code error;
  if (!replace && fs::exists(target_, error)) return path_;
  fs::rename(path_, target_, error);
  if (error) refuse(target_, fmt::format("{}; the result is in {}", error.message(), path_.string()));
  return target_;
}

}  // namespace faultline::output
