#pragma once

#include <cstdint>
#include <cstdio>
#include <filesystem>
#include <functional>
#include <memory>
#include <vector>

#include "study/sweep/record.hpp"

namespace faultline::study {

/// The finished cases of a sweep, on disk in the order in which they came. It lets a sweep resume, and keeps its
/// memory from growing with the results. One thread at a time; throws OutputError.
class Journal {
 public:
  /// Takes over the records of an earlier attempt that `is_current` accepts, and drops the others.
  Journal(std::filesystem::path path, std::size_t cases, const std::function<bool(const CaseRecord&)>& is_current);

  bool has(std::size_t index) const { return offsets_[index] >= 0; }
  std::size_t finished() const { return finished_; }
  void add(const CaseRecord& record);
  CaseRecord read(std::size_t index);
  void remove();

 private:
  bool next_line(std::string& line);
  [[noreturn]] void fail() const;

  std::filesystem::path path_;
  std::unique_ptr<std::FILE, int (*)(std::FILE*)> file_{nullptr, std::fclose};
  std::vector<std::int64_t> offsets_;
  std::size_t finished_ = 0;
};

}  // namespace faultline::study
