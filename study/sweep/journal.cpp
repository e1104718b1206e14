#include "study/sweep/journal.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>
#include <utility>

#include "base/atomic_file.hpp"

namespace faultline::study {

Journal::Journal(std::filesystem::path path, std::size_t cases,
                 const std::function<bool(const CaseRecord&)>& is_current)
    : path_(std::move(path)), offsets_(cases, -1) {
  AtomicFile current(path_);
  file_.reset(std::fopen(path_.c_str(), "re"));
  if (!file_ && errno != ENOENT) fail();
  std::int64_t end = 0;
  for (std::string line; file_ && next_line(line);) {  // without the half line that a killed sweep may have left
    const std::optional<CaseRecord> record = decode_record(line);
    if (!record || record->index >= cases || has(record->index) || !is_current(*record)) continue;
    current.write(line + '\n');
    offsets_[record->index] = std::exchange(end, end + std::ssize(line) + 1);
    ++finished_;
  }
  current.commit();
  file_.reset(std::fopen(path_.c_str(), "a+e"));
  if (!file_) fail();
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
