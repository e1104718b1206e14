#pragma once

#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/error.hpp"

namespace faultline {

/// The whole file. Throws an InputError, at `named_at`, if it cannot be read or is longer than `limit` bytes.
std::string read_bytes(const std::filesystem::path& path, std::size_t limit, const Location& named_at = {});

/// `bytes` as UTF-8 with "\n" line ends and no byte-order mark. UTF-8, UTF-16 (with or without a mark) and UTF-32
/// are recognised; anything else is taken to be in `code_page`, an iconv name. What does not decode becomes U+FFFD.
std::string decode_text(std::string bytes, const char* code_page = "WINDOWS-1252");

/// Reads and decodes a file.
std::shared_ptr<const SourceText> read_text(const std::filesystem::path& path, std::size_t limit,
                                            const Location& named_at = {}, const char* code_page = "WINDOWS-1252");

/// With typographic spaces, minus signs and dashes as their ASCII forms, and invisible characters dropped.
std::string plain_ascii_marks(std::string_view text);

std::string_view trim(std::string_view text);

/// ASCII letters only.
std::string lower(std::string_view text);
bool same_letters(std::string_view a, std::string_view b);

std::vector<std::string_view> split(std::string_view text, char separator);
std::string join(const std::vector<std::string>& words, std::string_view separator = ", ");

/// A finite number with a decimal point that fills `text`, spaces apart, in any locale. Takes "+1" and a Unicode minus.
std::optional<double> parse_number(std::string_view text);

/// The shortest text that parse_number turns back into exactly `value`.
std::string exact_text(double value);

/// " Did you mean 'NAME'?" for the valid name that is nearest to a mistyped one, or nothing if none is near.
std::string did_you_mean(std::string_view typed, const std::vector<std::string>& valid);

}  // namespace faultline
