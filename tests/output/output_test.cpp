#include <sys/resource.h>

#include <cstdlib>
#include <map>
#include <thread>

#include "output/csv.hpp"
#include "output/report/decimator.hpp"
#include "output/report/sweep_map.hpp"
#include "output/result_file.hpp"
#include "output/result_writer.hpp"
#include "tests/catch.hpp"

using namespace faultline;
using namespace faultline::output;
namespace fs = std::filesystem;

namespace {

struct Folder {
  fs::path path;
  Folder() {
    std::string name = fs::temp_directory_path() / "faultline-XXXXXX";
    path = mkdtemp(name.data());
  }
  ~Folder() {
    std::error_code ignored;
    fs::remove_all(path, ignored);
  }
  std::ptrdiff_t files() const { return std::distance(fs::directory_iterator(path), {}); }
};

const std::vector<SignalLayout> layout{{"pcc", "v", "V", 3}, {"control", "p", "W", 1}, {"plant", "y", "", 1, true}};

void append_rows(ResultWriter& writer, int rows, double offset = 0) {
  for (int k = 0; k < rows; ++k) {
    const std::array<double, 5> row{k + offset, k + 0.25, k + 0.5, -1.0 * k, 2.0 * k};
    writer.append(row.data());
  }
}

/// Whether the file holds exactly what append_rows gave, as far as it goes.
bool holds_rows(const Waveforms& result, double offset = 0) {
  bool right = true;
  double k = 0;
  result.each_row([&](const double* row) {
    right &= std::vector(row, row + 6) == std::vector{k * 1e-5, k + offset, k + 0.25, k + 0.5, -k, 2 * k};
    ++k;
  });
  return right;
}

CsvReader reader_of(const std::string& text) {
  return CsvReader(std::make_shared<const SourceText>(SourceText{"test.csv", text}));
}

}  // namespace

TEST_CASE("A result reads back, whether or not it is as long as expected") {
  const Folder folder;
  const int rows = GENERATE(0, 1, 50'001);
  ResultWriter writer(folder.path / "a.h5", layout, 1e-5, GENERATE(1'000, 50'001), std::string(100'000, 'x'));
  writer.event(0.1, "fault", "pole ä opens");
  append_rows(writer, rows);
  CHECK(writer.finish(true) == folder.path / "a.h5");

  const Waveforms result = read_result(folder.path / "a.h5");
  CHECK(result.rows == static_cast<std::size_t>(rows));
  CHECK(holds_rows(result));
  CHECK(result.complete);
  CHECK(result.scenario.size() == 100'000);
  CHECK(result.events.at(0).description == "pole ä opens");
  CHECK(result.channels.at(2).name == "pcc.v.c");
  CHECK(result.channels.at(3).name == "control.p");
  CHECK(result.channels.at(4).name == "plant.y.1");
  CHECK(folder.files() == 1);
}

TEST_CASE("An unfinished result takes the asked path only if that is free") {
  const Folder folder;
  for (const double offset : {0, 7}) {
    ResultWriter writer(folder.path / "a.h5", layout, 1e-5, 1000, "");
    append_rows(writer, 10, offset);
  }
  const Waveforms first = read_result(folder.path / "a.h5");
  const Waveforms second = read_result(folder.path / "a.incomplete.h5");
  CHECK((first.rows == 10 && !first.complete && holds_rows(first)));
  CHECK((second.rows == 10 && !second.complete && holds_rows(second, 7)));
}

TEST_CASE("A result is readable while it grows") {
  const Folder folder;
  ResultWriter writer(folder.path / "a.h5", layout, 1e-5, 100'000, "");
  append_rows(writer, 70'000);
  fs::copy(folder.path / "a.incomplete.h5", folder.path / "as_if_killed.h5");
  const Waveforms result = read_result(folder.path / "as_if_killed.h5");
  CHECK((result.rows >= 40'000 && !result.complete && holds_rows(result)));
}

TEST_CASE("A result that runs out of space keeps its whole chunks") {
  const Folder folder;
  ResultWriter writer(folder.path / "a.h5", layout, 1e-5, 200'000, "");
  rlimit before{};
  getrlimit(RLIMIT_FSIZE, &before);
  const rlimit small{3 << 20, before.rlim_max};
  setrlimit(RLIMIT_FSIZE, &small);
  CHECK_THROWS_WITH(append_rows(writer, 200'000), ContainsSubstring("complete = 0"));
  setrlimit(RLIMIT_FSIZE, &before);
  const Waveforms result = read_result(writer.finish(false));
  CHECK((result.rows > 20'000 && !result.complete && holds_rows(result)));
}

TEST_CASE("A result never replaces a folder") {
  const Folder folder;
  CHECK_THROWS_AS(ResultWriter(folder.path, layout, 1, 1, ""), OutputError);
}

TEST_CASE("Several threads write their own results") {
  const Folder folder;
  const auto path = [&](int k) { return folder.path / (std::to_string(k) + ".h5"); };
  {
    std::array<std::jthread, 4> threads;
    for (int k = 0; k < 4; ++k) {
      threads[k] = std::jthread([&, k] {
        ResultWriter writer(path(k), layout, 1e-5, 500, "");
        append_rows(writer, 20'000, k);
        writer.finish(true);
      });
    }
  }
  for (int k = 0; k < 4; ++k) CHECK(holds_rows(read_result(path(k)), k));
}

TEST_CASE("A CSV cell reads back and is never a formula") {
  const std::string text = GENERATE(as<std::string>{}, "plain", "=1+1", "+x", "-x", "@SUM(A1)", "'=x", "a,b", "a;b",
                                    "say \"x\"", "two\nlines", "=\"a\",b");
  const std::string cell = csv_cell(text);
  CHECK(std::string_view("=+-@").find(cell[cell.starts_with('"') ? 1 : 0]) == std::string_view::npos);
  CHECK(reader_of("x," + cell + "\n1,2\n").header().cells == std::vector<std::string>{"x", text});
  CHECK(csv_cell("-1.5") == "-1.5");
}

TEST_CASE("A CSV number takes the decimal mark of its file") {
  const CsvReader german = reader_of("t;v\n0,5;1.234,5\n");
  CHECK(german.number("1,234") == 1.234);
  CHECK(german.number("1.234") == 1234);
  CHECK(german.number("1 234,5") == 1234.5);
  CHECK(german.number("−1,5E-03") == -1.5e-3);
  const CsvReader english = reader_of("t,v\n0.5,2\n");
  CHECK(english.number("1.234") == 1.234);
  CHECK(english.number("1,234.5") == 1234.5);
  CHECK_FALSE(english.number("1,234"));
  CHECK_FALSE(reader_of("t;v\n0,5;2\n").number("1.234"));
}

TEST_CASE("Decimation keeps every isolated peak at its own time") {
  const report::Buckets buckets(10, 2, 2.5, 1000);
  report::Decimator decimator;
  std::map<float, float> spikes;
  for (int k = 0; k <= 1'000'000; ++k) {
    const double time = k * 1e-5;
    const double value = k % 9973 == 5 ? (k % 2 == 0 ? 1 : -1) * (2 + time) : std::sin(314 * time);
    if (std::abs(value) > 1) spikes[static_cast<float>(time)] = static_cast<float>(value);
    decimator.add(buckets.index(time), time, value);
  }
  const report::Points points = decimator.finish();
  CHECK(points.x.size() <= 1000);
  CHECK(std::ranges::is_sorted(points.x));
  CHECK((points.x.front() == 0 && points.x.back() == 10));
  std::map<float, float> kept;
  for (std::size_t k = 0; k < points.x.size(); ++k) {
    if (std::abs(points.y[k]) > 1) kept[points.x[k]] = points.y[k];
  }
  CHECK(kept == spikes);
}

TEST_CASE("The map of a huge sweep is bounded and keeps the worst case") {
  const report::Axis axis{"x", std::vector<std::string>(1000, "v")};
  report::SweepMap map({axis, axis, axis}, 2, {{.name = "margin", .is_margin = true}, {.name = "peak"}});
  CHECK(map.cells().size() <= 120'000);
  map.add(std::vector<std::size_t>{999, 999, 998}, 1, std::vector{-3.0, 1.0});
  map.add(std::vector<std::size_t>{999, 999, 999}, 1, std::vector{5.0, 2.0});
  CHECK(map.cells().end()[-2] == -3);
  CHECK(map.cells().back() == 2);
}
