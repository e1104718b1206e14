#include "base/scratch_file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cerrno>

#include "base/text.hpp"

namespace faultline {
namespace {

namespace fs = std::filesystem;

constexpr int writers_always_tried = 8;  // one that finished leaves a gap in the numbers

/// Not flock, with which h5py would refuse to open a result that is still growing.
bool lock(int descriptor, short kind) {
  struct flock range {};
  range.l_type = kind;
  return ::fcntl(descriptor, F_OFD_SETLK, &range) == 0;
}

bool is_at(int descriptor, const fs::path& path) {
  struct stat held {};
  struct stat named {};
  return ::fstat(descriptor, &held) == 0 && ::lstat(path.c_str(), &named) == 0 && S_ISREG(held.st_mode) &&
         held.st_ino == named.st_ino;
}

bool is_hidden_scratch(std::string_view name) {
  const auto parts = split(name, '.');
  if (parts.size() < 4 || !parts.front().empty() || parts.back() != "tmp") return false;
  const auto numbers = split(parts[parts.size() - 2], '-');
  return numbers.size() == 2 && std::ranges::all_of(numbers, [](std::string_view digits) {
           return !digits.empty() && digits.find_first_not_of("0123456789") == std::string_view::npos;
         });
}

}  // namespace

int create_scratch(const fs::path& path) {
  const int descriptor = ::open(path.c_str(), O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
  if (descriptor < 0) return -1;
  // Until it is locked, another process may take it for abandoned. A file system without locks is no obstacle.
  if ((lock(descriptor, F_RDLCK) || errno != EAGAIN) && is_at(descriptor, path)) return descriptor;
  ::close(descriptor);
  errno = EEXIST;
  return -1;
}

bool remove_if_abandoned(const fs::path& path) {
  const int descriptor = ::open(path.c_str(), O_RDWR | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
  if (descriptor < 0) return ::access(path.c_str(), F_OK) == 0;
  if (lock(descriptor, F_WRLCK) && is_at(descriptor, path)) ::unlink(path.c_str());
  ::close(descriptor);
  return true;
}

fs::path hidden_scratch(const fs::path& target) {
  static std::atomic<unsigned> serial;
  return target.parent_path() / fmt::format(".{:.100}.{}-{}.tmp", target.filename().string(), ::getpid(), serial++);
}

void remove_hidden_scratch(const fs::path& folder) {
  std::error_code unreadable;
  for (const auto& entry : fs::directory_iterator(folder.empty() ? "." : folder, unreadable))
    if (is_hidden_scratch(entry.path().filename().string())) remove_if_abandoned(entry.path());
}

fs::path visible_scratch(const fs::path& target, int writer) {
  return fs::path(target).replace_extension(
      fmt::format(".incomplete{}{}", writer > 1 ? fmt::format("-{}", writer) : "", target.extension().string()));
}

void remove_visible_scratch(const fs::path& target) {
  int writer = 1;
  while (remove_if_abandoned(visible_scratch(target, writer)) || writer < writers_always_tried) ++writer;
}

}  // namespace faultline
