#include "output/csv.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "base/limits.hpp"
#include "base/text.hpp"

namespace faultline::output {
namespace {

constexpr std::size_t rows_to_inspect = 300;
constexpr std::size_t most_columns = 1'000'000;
constexpr auto npos = std::string_view::npos;

bool starts_formula(std::string_view text) {
  const std::size_t first = text.find_first_not_of(" \t\r\n'");
  return first != npos && std::string_view("=+-@").find(text[first]) != npos;
}

bool all_digits(std::string_view text) { return text.find_first_not_of("0123456789") == npos; }

/// Whether `text` can be a whole number with `mark` between its thousands.
bool looks_grouped(std::string_view text, char mark) {
  if (text.starts_with('-') || text.starts_with('+')) text.remove_prefix(1);
  const auto groups = split(text, mark);
  return groups.size() > 1 && !groups[0].empty() && groups[0].size() <= 3 && groups[0][0] != '0' &&
         all_digits(groups[0]) && std::all_of(groups.begin() + 1, groups.end(), [](std::string_view group) {
           return group.size() == 3 && all_digits(group);
         });
}

char other_mark(char mark) { return mark == '.' ? ',' : '.'; }

/// Fortran writes 0.1D-02, and 0.1-100 where the exponent has three digits.
void mend_exponent(std::string& text) {
  const std::size_t sign = text.find_last_of("+-");
  if (sign == npos || sign < 2 || text.find('.') > sign) return;
  if (text[sign - 1] == 'D')
    text[sign - 1] = 'E';
  else if (text.size() == sign + 4 && text[sign + 1] != '0' && all_digits(std::string_view(text).substr(sign - 1, 1)))
    text.insert(sign, 1, 'E');
}

std::optional<double> parse_with_mark(std::string text, char decimal_mark) {
  const char group_mark = other_mark(decimal_mark);
  if (text.find(group_mark) != npos) {
    const std::size_t fraction = text.find(decimal_mark);
    if (!looks_grouped(std::string_view(text).substr(0, fraction), group_mark)) return std::nullopt;
    if (text.find(group_mark, fraction) != npos) return std::nullopt;
    std::erase(text, group_mark);
  }
  std::ranges::replace(text, decimal_mark, '.');
  mend_exponent(text);
  return parse_number(text);
}

}  // namespace

std::string csv_cell(std::string_view text) {
  std::string cell = starts_formula(text) && !parse_number(text) ? "'" : "";
  for (const char letter : text) cell.append(letter == '"' ? 2 : 1, letter);
  return cell.find_first_of(",;\"\t\r\n") == npos ? cell : '"' + cell + '"';
}

std::size_t CsvRow::filled() const {
  return std::ranges::count_if(cells, [](const std::string& cell) { return !cell.empty(); });
}

std::size_t CsvRow::used() const {
  std::size_t width = cells.size();
  while (width > 0 && cells[width - 1].empty()) --width;
  return width;
}

std::vector<std::string> words(std::string_view text) {
  constexpr const char* blanks = " \t\f";
  std::vector<std::string> found;
  for (std::size_t end = 0, first = 0; (first = text.find_first_not_of(blanks, end)) != npos;) {
    end = text.find_first_of(blanks, first);
    found.emplace_back(text.substr(first, end - first));
  }
  return found;
}

CsvReader::CsvReader(std::shared_ptr<const SourceText> source) : source_(std::move(source)), rest_(source_->text) {
  while (rest_.ends_with('\x1A')) rest_.remove_suffix(1);
  find_separator();
  find_decimal_mark();
}

CsvReader::CsvReader(const std::filesystem::path& path, const Location& named_at)
    : CsvReader(read_text(path, limits::table_bytes, named_at)) {}

void CsvReader::read_cell(std::string& cell) {
  cell.clear();
  while (rest_.starts_with(' ')) rest_.remove_prefix(1);
  const bool quoted = rest_.starts_with('"');
  while (rest_.starts_with('"')) {
    const std::size_t close = rest_.find('"', 1);
    if (close == npos) throw InputError({source_, line_, 0}, "a quote opens here and is never closed");
    const std::string_view inside = rest_.substr(1, close - 1);
    cell += inside;
    line_ += static_cast<int>(std::ranges::count(inside, '\n'));
    rest_.remove_prefix(close + 1);
    if (rest_.starts_with('"')) cell += '"';
  }
  std::size_t end = 0;
  while (end < rest_.size() && rest_[end] != separator_ && rest_[end] != '\n') ++end;
  cell += trim(rest_.substr(0, end));
  rest_.remove_prefix(end);
  if (quoted) cell = std::string(trim(cell));
  if (cell.starts_with('\'') && starts_formula(cell)) cell.erase(0, 1);
}

bool CsvReader::next(CsvRow& row) {
  while (!rest_.empty()) {
    row.line = line_;
    std::size_t count = 0;
    for (bool more = true; more;) {
      if (count == most_columns) throw InputError(where(row), fmt::format("more than {} columns", most_columns));
      if (count == row.cells.size()) row.cells.emplace_back();
      read_cell(row.cells[count++]);
      more = rest_.starts_with(separator_);
      if (!rest_.empty()) rest_.remove_prefix(1);
    }
    ++line_;
    row.cells.resize(count);
    if (row.filled() > 0) return true;
  }
  return false;
}

CsvRow CsvReader::header() {
  std::size_t fullest = 0;
  for (const CsvRow& row : first_rows(separator_)) fullest = std::max(fullest, row.filled());
  for (CsvRow row; next(row);) {
    if (row.filled() >= fullest) return row;
  }
  return {};
}

std::vector<CsvRow> CsvReader::first_rows(char separator) const {
  CsvReader trial = *this;
  trial.separator_ = separator;
  std::vector<CsvRow> rows;
  try {
    std::size_t cells = 0;
    for (CsvRow row; rows.size() < rows_to_inspect && cells < most_columns && trial.next(row);) {
      cells += row.cells.size();
      rows.push_back(row);
    }
  } catch (const InputError&) {
    // Perhaps the wrong separator. If it is the right one, reading on reports the mistake.
  }
  return rows;
}

void CsvReader::find_separator() {
  if (rest_.size() > 5 && same_letters(rest_.substr(0, 4), "sep=") && rest_[5] == '\n' && rest_[4] != '\n') {
    separator_ = rest_[4];
    rest_.remove_prefix(6);
    ++line_;
    return;
  }
  // The one that gives most rows of numbers the same width, counting twice those that hold nothing else, then most rows
  // of any kind. Commas may be decimal marks and spaces may be padding, so they come last.
  std::pair<int, int> best{0, 0};
  for (const char candidate : {'\t', ';', ',', ' '}) {
    const bool must_excel = candidate == ' ' && best.first > 0;
    if (must_excel) best.second = static_cast<int>(rows_to_inspect);
    std::map<std::size_t, std::pair<int, int>> by_width;
    for (const CsvRow& row : first_rows(candidate)) {
      const std::size_t numbers =
          std::ranges::count_if(row.cells, [&](const auto& cell) { return !cell.ends_with(',') && number(cell); });
      if (row.cells.size() < 2 || (must_excel && numbers < row.filled())) continue;
      auto& score = by_width[row.cells.size()];
      score.first += numbers == 0 ? 0 : numbers == row.filled() ? 2 : 1;
      ++score.second;
      if (score > best) {
        best = score;
        separator_ = candidate;
      }
    }
  }
}

void CsvReader::find_decimal_mark() {
  std::map<char, std::pair<int, int>> votes;  // cells that only this mark explains, and cells that hold it
  for (const CsvRow& row : first_rows(separator_)) {
    for (const std::string& cell : row.cells) {
      const std::string plain = plain_ascii_marks(cell);
      for (const char mark : {'.', ','}) {
        if (plain.find(mark) == npos || !parse_with_mark(plain, mark)) continue;
        votes[mark].first += !looks_grouped(plain, mark);
        ++votes[mark].second;
        groups_digits_ |= plain.find(other_mark(mark)) != npos;
      }
    }
  }
  decimal_mark_ = votes[','] > votes['.'] ? ',' : '.';
}

std::optional<double> CsvReader::number(std::string_view cell) const {
  const char other = other_mark(decimal_mark_);
  if (decimal_mark_ == '.' && cell.find(other) == npos) {
    if (const auto value = parse_number(cell)) return value;
  }
  std::string plain = plain_ascii_marks(cell);
  if (looks_grouped(std::string_view(plain).substr(0, plain.find(decimal_mark_)), ' ')) std::erase(plain, ' ');
  if (std::ranges::count(plain, other) == 1 && looks_grouped(plain, other) && !groups_digits_) return std::nullopt;
  const auto value = parse_with_mark(plain, decimal_mark_);
  return value ? value : parse_with_mark(plain, other);
}

}  // namespace faultline::output
