#include "study/sweep/journal.hpp"

#include <fmt/core.h>
#include <sys/file.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>
#include <utility>

namespace faultline::study {

Journal::Journal(std::filesystem::path path, std::size_t cases,
                 const std::function<bool(const CaseRecord&)>& is_current)
    : path_(std::move(path)), offsets_(cases, -1) {
  file_.reset(std::fopen(path_.c_str(), "a+e"));
  if (!file_) fail();
  if (::flock(fileno(file_.get()), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)
    throw OutputError(fmt::format("another sweep is writing to '{}'", path_.parent_path().string()));
  std::rewind(file_.get());
  std::int64_t end = 0;
  for (std::string line; next_line(line); end += std::ssize(line) + 1) {
    const std::optional<CaseRecord> record = decode_record(line);
    if (!record || record->index >= cases || has(record->index) || !is_current(*record)) continue;
    offsets_[record->index] = end;
    ++finished_;
  }
  if (::ftruncate(fileno(file_.get()), end) != 0) fail();  // a killed sweep may have left half a line
}

void Journal::add(const CaseRecord& record) {
  const std::string line = encode(record) + "\n";
  if (std::fseek(file_.get(), 0, SEEK_END) != 0) fail();
  const std::int64_t offset = std::ftell(file_.get());
  if (std::fwrite(line.data(), 1, line.size(), file_.get()) != line.size() || std::fflush(file_.get()) != 0) fail();
  offsets_[record.index] = offset;
  ++finished_;
}

CaseRecord Journal::read(std::size_t index) {
  std::string line;
  if (std::fseek(file_.get(), offsets_[index], SEEK_SET) != 0) fail();
  std::optional<CaseRecord> record = next_line(line) ? decode_record(line) : std::nullopt;
  if (!record) throw OutputError(fmt::format("'{}' was changed while the sweep ran", path_.string()));
  return std::move(*record);
}

void Journal::remove() {
  if (::unlink(path_.c_str()) != 0) fail();
}

bool Journal::next_line(std::string& line) {
  line.clear();
  for (int c = getc_unlocked(file_.get()); c != EOF; c = getc_unlocked(file_.get())) {
    if (c == '\n') return true;
    line += static_cast<char>(c);
  }
  return false;
}

void Journal::fail() const {
  throw OutputError(fmt::format("cannot write '{}': {}", path_.string(), std::generic_category().message(errno)));
}

}  // namespace faultline::study
