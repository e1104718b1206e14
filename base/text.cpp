#include "base/text.hpp"

#include <fmt/core.h>
#include <iconv.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <charconv>
#include <cmath>
#include <cstdint>
#include <cstdio>
#include <numeric>
#include <system_error>
#include <utility>

namespace faultline {
namespace {

using namespace std::string_view_literals;

bool is_ascii(std::string_view text) {
  return std::ranges::all_of(text, [](char c) { return static_cast<unsigned char>(c) < 0x80; });
}

char lower_letter(char c) { return c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c; }

struct Converted {
  std::string text;
  std::size_t faults = 0;
};

/// To UTF-8. `unit` is the number of bytes to skip where the input does not decode.
Converted convert(std::string_view bytes, const char* encoding, std::size_t unit) {
  iconv_t handle = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(handle) == -1)
    throw InputError(fmt::format("this system cannot read the text encoding '{}'", encoding));
  const std::unique_ptr<void, int (*)(iconv_t)> closer(handle, iconv_close);
  Converted result;
  std::array<char, 16384> buffer{};
  char* in = const_cast<char*>(bytes.data());  // iconv does not write to its input
  std::size_t left = bytes.size();
  while (left > 0) {
    char* out = buffer.data();
    std::size_t room = buffer.size();
    const bool stuck = iconv(handle, &in, &left, &out, &room) == static_cast<std::size_t>(-1) && errno != E2BIG;
    result.text.append(buffer.data(), out);
    if (!stuck) continue;
    result.text += "\uFFFD";
    ++result.faults;
    in += std::min(unit, left);
    left -= std::min(unit, left);
  }
  return result;
}

/// Text in UTF-16 without a mark is mostly ASCII here, so every other byte is zero.
const char* unmarked_utf16(std::string_view bytes) {
  const std::size_t pairs = std::min<std::size_t>(bytes.size() / 2, 256);
  std::array<std::size_t, 2> zeros{};
  for (std::size_t k = 0; k < 2 * pairs; ++k) zeros[k % 2] += bytes[k] == '\0' ? 1 : 0;
  if (2 * zeros[1] > pairs && 8 * zeros[0] < pairs) return "UTF-16LE";
  if (2 * zeros[0] > pairs && 8 * zeros[1] < pairs) return "UTF-16BE";
  return nullptr;
}

std::string to_utf8(std::string bytes, const char* code_page) {
  const std::string_view view = bytes;
  if (view.starts_with("\xFF\xFE\0\0"sv)) return convert(view.substr(4), "UTF-32LE", 4).text;
  if (view.starts_with("\0\0\xFE\xFF"sv)) return convert(view.substr(4), "UTF-32BE", 4).text;
  if (view.starts_with("\xFF\xFE")) return convert(view.substr(2), "UTF-16LE", 2).text;
  if (view.starts_with("\xFE\xFF")) return convert(view.substr(2), "UTF-16BE", 2).text;
  if (view.starts_with("\xEF\xBB\xBF")) return convert(view.substr(3), "UTF-8", 1).text;
  if (const char* encoding = unmarked_utf16(view)) return convert(view, encoding, 2).text;
  if (is_ascii(view)) return bytes;
  // Line by line, since a line pasted from another editor may be in the other encoding.
  if (convert(view, "UTF-8", 1).faults == 0) return bytes;
  std::string text;
  for (std::size_t start = 0; start < view.size();) {
    const std::string_view line = view.substr(start, std::min(view.find('\n', start), view.size() - 1) + 1 - start);
    if (is_ascii(line) || convert(line, "UTF-8", 1).faults == 0)
      text += line;
    else
      text += convert(line, code_page, 1).text;
    start += line.size();
  }
  return text;
}

/// Insertions, deletions, replacements and swaps of neighbours.
std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> older(b.size() + 1), old(b.size() + 1), row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (std::size_t i = 1; i <= a.size(); ++i) {
    older.swap(old);
    old.swap(row);
    row[0] = i;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      row[j] = std::min({old[j] + 1, row[j - 1] + 1, old[j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) row[j] = std::min(row[j], older[j - 2] + 1);
    }
  }
  return row.back();
}

}  // namespace

std::string read_bytes(const std::filesystem::path& path, std::size_t limit, const Location& named_at) {
  const auto refuse = [&](const std::string& cause) {
    return InputError(named_at, fmt::format("cannot read '{}': {}", path.string(), cause));
  };
  const auto too_long = [&] { return refuse(fmt::format("it is longer than the limit of {} MiB", limit >> 20)); };
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(std::fopen(path.c_str(), "rb"), std::fclose);
  if (!file) throw refuse(std::generic_category().message(errno));
  std::string bytes;
  std::error_code no_size;  // a pipe has none
  const std::uintmax_t size = std::filesystem::file_size(path, no_size);
  if (!no_size && size > limit) throw too_long();
  if (!no_size) bytes.reserve(size);
  std::array<char, 65536> buffer{};
  while (const std::size_t count = std::fread(buffer.data(), 1, buffer.size(), file.get())) {
    if (bytes.size() + count > limit) throw too_long();
    bytes.append(buffer.data(), count);
  }
  if (std::ferror(file.get()) != 0) throw refuse(std::generic_category().message(errno));
  return bytes;
}

std::string decode_text(std::string bytes, const char* code_page) {
  std::string text = to_utf8(std::move(bytes), code_page);
  std::size_t kept = 0;
  for (std::size_t k = 0; k < text.size(); ++k) {
    if (text[k] == '\r' && text[k + 1] == '\n') continue;
    text[kept++] = text[k] == '\r' ? '\n' : text[k];
  }
  text.resize(kept);
  return text;
}

std::shared_ptr<const SourceText> read_text(const std::filesystem::path& path, std::size_t limit,
                                            const Location& named_at, const char* code_page) {
  return std::make_shared<const SourceText>(
      SourceText{path.string(), decode_text(read_bytes(path, limit, named_at), code_page)});
}

std::string plain_ascii_marks(std::string_view text) {
  if (is_ascii(text)) return std::string(text);
  static constexpr auto marks = std::to_array<std::pair<std::string_view, std::string_view>>({{"\u00A0", " "},
                                                                                              {"\u2002", " "},
                                                                                              {"\u2003", " "},
                                                                                              {"\u2007", " "},
                                                                                              {"\u2009", " "},
                                                                                              {"\u200A", " "},
                                                                                              {"\u202F", " "},
                                                                                              {"\u3000", " "},
                                                                                              {"\u2212", "-"},
                                                                                              {"\u2010", "-"},
                                                                                              {"\u2011", "-"},
                                                                                              {"\u2012", "-"},
                                                                                              {"\u2013", "-"},
                                                                                              {"\u2014", "-"},
                                                                                              {"\u200B", ""},
                                                                                              {"\u2060", ""},
                                                                                              {"\uFEFF", ""},
                                                                                              {"\u00AD", ""}});
  std::string plain;
  while (!text.empty()) {
    const auto* mark = std::ranges::find_if(marks, [&](const auto& pair) { return text.starts_with(pair.first); });
    plain += mark == marks.end() ? text.substr(0, 1) : mark->second;
    text.remove_prefix(mark == marks.end() ? 1 : mark->first.size());
  }
  return plain;
}

std::string_view trim(std::string_view text) {
  const std::size_t first = text.find_first_not_of(" \t\r\n");
  if (first == std::string_view::npos) return {};
  return text.substr(first, text.find_last_not_of(" \t\r\n") + 1 - first);
}

std::string lower(std::string_view text) {
  std::string result(text);
  std::ranges::transform(result, result.begin(), lower_letter);
  return result;
}

bool same_letters(std::string_view a, std::string_view b) {
  return std::ranges::equal(a, b, {}, lower_letter, lower_letter);
}

std::vector<std::string_view> split(std::string_view text, char separator) {
  std::vector<std::string_view> parts;
  for (std::size_t end = text.find(separator); end != std::string_view::npos; end = text.find(separator)) {
    parts.push_back(text.substr(0, end));
    text.remove_prefix(end + 1);
  }
  parts.push_back(text);
  return parts;
}

std::string join(const std::vector<std::string>& words, std::string_view separator) {
  std::string text;
  for (const std::string& word : words) text.append(&word == words.data() ? "" : separator).append(word);
  return text;
}

std::optional<double> parse_number(std::string_view text) {
  std::string plain;
  if (!is_ascii(text)) text = plain = plain_ascii_marks(text);
  text = trim(text);
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  if (text.empty()) return std::nullopt;
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc{} || end != text.data() + text.size() || !std::isfinite(value)) return std::nullopt;
  return value;
}

std::string exact_text(double value) { return fmt::format("{}", value); }

std::string did_you_mean(std::string_view typed, const std::vector<std::string>& valid) {
  if (typed.size() > 200) return {};
  const std::string word = lower(typed);
  const std::string* nearest = nullptr;
  std::size_t least = std::max<std::size_t>(1, (word.size() + 1) / 3) + 1;
  for (const std::string& name : valid) {
    if (name.size() > word.size() + 40) continue;
    const std::string candidate = lower(name);
    std::size_t distance = edit_distance(word, candidate);
    if (distance >= std::max(word.size(), name.size())) continue;  // nothing in common
    const bool part = std::min(word.size(), name.size()) >= 4 &&
                      (candidate.find(word) != std::string::npos || word.find(candidate) != std::string::npos);
    if (part && nearest == nullptr) distance = std::min(distance, least - 1);
    if (distance >= least) continue;
    least = distance;
    nearest = &name;
  }
  return nearest == nullptr ? "" : fmt::format(" Did you mean '{}'?", *nearest);
}

}  // namespace faultline
