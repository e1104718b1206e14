#include <unistd.h>

#include <filesystem>
#include <string>

#include "base/atomic_file.hpp"
#include "base/text.hpp"
#include "tests/catch.hpp"

using namespace faultline;
using namespace std::string_literals;
namespace fs = std::filesystem;

namespace {

struct Folder {
  fs::path path = fs::temp_directory_path() / ("faultline-base-" + std::to_string(getpid()));
  Folder() { fs::create_directories(path); }
  ~Folder() {
    std::error_code ignored;
    fs::remove_all(path, ignored);
  }
};

}  // namespace

TEST_CASE("every encoding decodes to the same text") {
  const std::string expected = "c: 5 \u00B5F\n";
  CHECK(decode_text(expected) == expected);
  CHECK(decode_text("\xEF\xBB\xBF" + expected) == expected);
  CHECK(decode_text("c: 5 \xB5"
                    "F\r\n") == expected);
  CHECK(decode_text("c: 5 \xB5"
                    "F\r") == expected);
  const std::string little =
      "c\0:\0 \0"
      "5\0 \0\xB5\0"
      "F\0\n\0"s;
  const std::string big = '\0' + little.substr(0, little.size() - 1);
  for (const std::string& bytes : {little, big, "\xFF\xFE" + little, "\xFE\xFF" + big})
    CHECK(decode_text(bytes) == expected);
  CHECK(decode_text("\xC0", "WINDOWS-1251") == "\u0410");
  CHECK(decode_text("\u03A9\n\xB5\n") == "\u03A9\n\u00B5\n");
}

TEST_CASE("numbers are finite and fill their text") {
  CHECK(parse_number(" +1.5e3 ") == 1500);
  CHECK(parse_number("\u22122") == -2);
  for (const char* text : {"", "1,5", "1 2", "nan", "inf", "1e999", "0x10", "+-1"}) CHECK_FALSE(parse_number(text));
  CHECK(parse_number(exact_text(0.1 + 0.2)) == 0.1 + 0.2);
}

TEST_CASE("a typo gets the nearest name, and a stranger none") {
  const std::vector<std::string> names{"phases", "position", "duration", "r"};
  CHECK(did_you_mean("phsaes", names) == " Did you mean 'phases'?");
  CHECK(did_you_mean("fault_duration", names) == " Did you mean 'duration'?");
  CHECK(did_you_mean("x", names).empty());
  CHECK(did_you_mean("banana", names).empty());
}

TEST_CASE("the caret stands under its character, in a long line too") {
  const auto source =
      std::make_shared<const SourceText>(SourceText{"f", "a\n\u00B5\tb\n" + std::string(900, 'x') + "Y"});
  CHECK(describe({{source, 2, 3}, "bad"}, "error") == "f:2:3: error: bad\n  \u00B5 b\n    ^");
  const std::string text = describe({{source, 3, 901}, "bad"}, "error");
  const std::vector<std::string_view> lines = split(text, '\n');
  CHECK(lines[1].size() < 200);
  CHECK(lines[1].find('Y') == lines[2].find('^'));
}

TEST_CASE("an unfinished file leaves the earlier one alone") {
  const Folder folder;
  const fs::path path = folder.path / "deeper" / "table.csv";
  write_file(path, "old");
  AtomicFile(path).write("abandoned");
  CHECK(read_bytes(path, 100) == "old");
  CHECK(std::distance(fs::directory_iterator(path.parent_path()), {}) == 1);
  fs::create_symlink(path, folder.path / "link");
  write_file(folder.path / "link", "new");
  CHECK(read_bytes(path, 100) == "new");
  CHECK_THROWS_AS(read_bytes(path, 2), InputError);
  CHECK_THROWS_AS(write_file(folder.path, "a folder"), OutputError);
  CHECK_THROWS_AS(write_file(path / "below a file", ""), OutputError);
}
