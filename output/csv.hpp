#pragma once

#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/error.hpp"

namespace faultline::output {

/// A name or message as one cell: quoted where needed, and behind an apostrophe if a spreadsheet would take it for a
/// formula. CsvReader undoes both.
std::string csv_cell(std::string_view text);

struct CsvRow {
  int line = 0;
  std::vector<std::string> cells;  ///< unquoted and trimmed

  std::size_t filled() const;
  /// Without the empty cells with which a spreadsheet pads it.
  std::size_t used() const;
};

/// What blanks separate.
std::vector<std::string> words(std::string_view text);

/// Reads a table as spreadsheets and instruments save it. It finds the separator (comma, semicolon, tab or spaces) and
/// the decimal mark from the first rows, and skips rows that are blank.
class CsvReader {
 public:
  explicit CsvReader(std::shared_ptr<const SourceText> source);
  /// In any encoding that read_text knows.
  explicit CsvReader(const std::filesystem::path& path, const Location& named_at = {});

  /// False at the end. Throws an InputError for a quote that is never closed.
  bool next(CsvRow& row);
  /// Skips title rows and returns the first row that is as full as any; it has no cells if the file is empty.
  CsvRow header();

  /// The cell as a finite number. Nothing if it is none, or if "1,234" could be read in two ways.
  std::optional<double> number(std::string_view cell) const;
  char separator() const { return separator_; }
  Location where(const CsvRow& row) const { return {source_, row.line, 0}; }

 private:
  std::vector<CsvRow> first_rows(char separator) const;
  void find_separator();
  void find_decimal_mark();
  void read_cell(std::string& cell);

  std::shared_ptr<const SourceText> source_;
  std::string_view rest_;
  int line_ = 1;
  char separator_ = ',';
  char decimal_mark_ = '.';
  bool groups_digits_ = false;
};

}  // namespace faultline::output
