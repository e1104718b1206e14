#include "output/result_file.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <fstream>
#include <set>

#include "base/limits.hpp"
#include "base/text.hpp"
#include "base/version.hpp"
#include "output/hdf5.hpp"
#include "output/result_writer.hpp"

namespace faultline::output {
namespace {

using hdf5::check;
using hdf5::Handle;

constexpr std::size_t most_channels = 1'000'000;
constexpr hsize_t most_events = 10'000'000;

/// A file that HDF5 can read but that is no result of ours.
struct Malformed : std::runtime_error {
  using std::runtime_error::runtime_error;
};

template <class Work>
void reading(const std::filesystem::path& path, const Work& work) {
  const auto held = hdf5::lock();
  try {
    work();
  } catch (const hdf5::Failure& error) {
    throw InputError(fmt::format("cannot read '{}' as HDF5: {}", path.string(), error.what()));
  } catch (const Malformed& error) {
    throw InputError(fmt::format("cannot read '{}' as a Faultline result: {}", path.string(), error.what()));
  }
}

/// An attribute that holds one value, or an invalid handle if there is no such attribute.
Handle open_attribute(hid_t object, const char* name) {
  if (check(H5Aexists(object, name)) == 0) return {};
  Handle attribute(H5Aopen(object, name, H5P_DEFAULT));
  if (H5Sget_simple_extent_npoints(Handle(H5Aget_space(attribute))) != 1) {
    throw Malformed(fmt::format("the attribute '{}' should hold one value", name));
  }
  return attribute;
}

int integer_attribute(hid_t object, const char* name, int otherwise) {
  if (const Handle attribute = open_attribute(object, name); attribute >= 0) {
    check(H5Aread(attribute, H5T_NATIVE_INT, &otherwise));
  }
  return otherwise;
}

/// Copies a text that HDF5 allocated, and frees it.
std::string take(const char* text) {
  std::string copy = text == nullptr ? "" : text;
  H5free_memory(const_cast<char*>(text));
  return copy;
}

std::string text_attribute(hid_t object, const char* name) {
  const Handle attribute = open_attribute(object, name);
  if (attribute < 0) return {};
  const Handle type(H5Aget_type(attribute));
  if (H5Tget_class(type) != H5T_STRING) throw Malformed(fmt::format("the attribute '{}' should be a text", name));
  if (check(H5Tis_variable_str(type)) > 0) {
    char* text = nullptr;
    check(H5Aread(attribute, type, static_cast<void*>(&text)));
    return take(text);
  }
  std::string text(H5Tget_size(type), '\0');
  check(H5Aread(attribute, type, text.data()));
  return text.substr(0, text.find('\0'));
}

/// In the order of their creation, if the group remembers it. Links to other places and files are not followed.
std::vector<std::string> members(hid_t group) {
  unsigned tracked = 0;
  check(H5Pget_link_creation_order(Handle(H5Gget_create_plist(group)), &tracked));
  std::vector<std::string> names;
  const H5L_iterate_t collect = [](hid_t, const char* name, const H5L_info_t* link, void* list) -> herr_t {
    if (link->type == H5L_TYPE_HARD) static_cast<std::vector<std::string>*>(list)->emplace_back(name);
    return 0;
  };
  check(H5Literate(group, tracked != 0 ? H5_INDEX_CRT_ORDER : H5_INDEX_NAME, H5_ITER_INC, nullptr, collect, &names));
  return names;
}

struct Dataset {
  Handle handle;
  int rank = 1;
  std::array<hsize_t, 2> size{0, 1};

  Dataset(hid_t parent, const std::string& name) {
    // Without a cache HDF5 reads just the rows asked for, straight into our buffer.
    const Handle access(H5Pcreate(H5P_DATASET_ACCESS));
    check(H5Pset_chunk_cache(access, 1, 0, 1.0));
    handle = Handle(H5Dopen2(parent, name.c_str(), access));
    const Handle space(H5Dget_space(handle));
    rank = check(H5Sget_simple_extent_ndims(space));
    if (rank != 1 && rank != 2) throw Malformed(fmt::format("'{}' is neither a vector nor a matrix", name));
    check(H5Sget_simple_extent_dims(space, size.data(), nullptr));
    if (size[0] > limits::samples + 1 || size[1] > most_channels)
      throw Malformed(fmt::format("'{}' is too large", name));
  }

  void read(hsize_t first, hsize_t rows, double* values) const {
    const std::array<hsize_t, 2> start{first, 0};
    const std::array<hsize_t, 2> count{rows, size[1]};
    const Handle disk(H5Dget_space(handle));
    check(H5Sselect_hyperslab(disk, H5S_SELECT_SET, start.data(), nullptr, count.data(), nullptr));
    const Handle memory(H5Screate_simple(rank, count.data(), nullptr));
    check(H5Dread(handle, H5T_NATIVE_DOUBLE, memory, disk, H5P_DEFAULT, values));
  }
};

std::vector<TimedEvent> read_events(hid_t file) {
  const Dataset table(file, "events");
  if (table.rank != 1 || table.size[0] > most_events) throw Malformed("'events' is not a list of events");
  std::vector<hdf5::EventRow> rows(table.size[0]);
  if (!rows.empty()) check(H5Dread(table.handle, hdf5::event_type(), H5S_ALL, H5S_ALL, H5P_DEFAULT, rows.data()));
  std::vector<TimedEvent> events;
  events.reserve(rows.size());
  for (const auto& row : rows) events.push_back({row.time, take(row.component), take(row.description)});
  return events;
}

void add_channels(const Dataset& data, const std::string& owner, const std::string& name, Waveforms& waveforms) {
  const Channel whole{.name = owner + '.' + name, .unit = text_attribute(data.handle, "unit"), .circuit = owner};
  if (data.size[0] < waveforms.rows) {
    // A run that was killed may have got further with some signals than with others.
    if (waveforms.complete) throw Malformed(fmt::format("'{}' has fewer samples than 'time'", whole.name));
    waveforms.rows = data.size[0];
  }
  if (waveforms.channels.size() + data.size[1] > most_channels) throw Malformed("it has too many signals");
  if (data.rank == 1) return waveforms.channels.push_back(whole);

  std::vector<std::string> columns = column_names({.width = static_cast<int>(data.size[1])});
  const std::string stated = text_attribute(data.handle, "columns");
  if (const auto words = split(stated, ','); !stated.empty() && words.size() == columns.size()) {
    columns.assign(words.begin(), words.end());
  }
  for (const std::string& column : columns) {
    Channel& channel = waveforms.channels.emplace_back(whole);
    channel.name += '.' + column;
    if (column == "a" || column == "b" || column == "c") channel.phase = static_cast<char>(column[0] - 'a' + 'A');
  }
}

/// The signal whose columns begin at channel `first`.
SignalLayout signal_at(const std::vector<Channel>& channels, std::size_t first) {
  const Channel& channel = channels[first];
  const auto parts = split(channel.name, '.');
  const bool named = std::ranges::none_of(parts, &std::string_view::empty);
  if (named && parts.size() == 2) return {std::string(parts[0]), std::string(parts[1]), channel.unit};
  if (named && parts.size() == 3) {
    SignalLayout signal{std::string(parts[0]), std::string(parts[1]), channel.unit, 0, parts[2] == "1"};
    const auto has = [&](std::size_t k, const std::string& column) {
      return first + k < channels.size() && channels[first + k].unit == signal.unit &&
             channels[first + k].name == fmt::format("{}.{}.{}", signal.owner, signal.name, column);
    };
    while (has(signal.width, std::to_string(signal.width + 1))) ++signal.width;
    if (has(0, "a") && has(1, "b") && has(2, "c")) signal.width = 3;
    if (has(0, "d") && has(1, "q")) signal.width = 2;
    if (signal.width > 0) return signal;
  }
  return {"record", channel.name, channel.unit};
}

}  // namespace

Waveforms read_result(const std::filesystem::path& path, const std::function<bool(const std::string&)>& wanted) {
  if (!std::ifstream(path) || !std::filesystem::is_regular_file(path)) read_bytes(path, 0);  // says what is wrong
  Waveforms waveforms;
  const auto datasets = std::make_shared<std::vector<Dataset>>();  // they keep the file open
  reading(path, [&] {
    const Handle file(H5Fopen(path.c_str(), H5F_ACC_RDONLY, hdf5::file_access()));
    const int version = integer_attribute(file, "format_version", 0);
    if (version > format_version) {
      throw Malformed(fmt::format("its format version {} is newer than this program's, {}", version, format_version));
    }
    const std::vector<std::string> top = members(Handle(H5Gopen2(file, "/", H5P_DEFAULT)));
    const auto has = [&](const char* name) { return std::ranges::count(top, name) > 0; };
    if (!has("time") || !has("signals")) throw Malformed("it has no /time or no /signals");
    waveforms.complete = integer_attribute(file, "complete", 1) != 0;
    waveforms.scenario = text_attribute(file, "scenario");
    if (has("events")) waveforms.events = read_events(file);
    waveforms.rows = datasets->emplace_back(file, "time").size[0];
    if (datasets->front().size[1] != 1) throw Malformed("'time' is not a vector");

    const Handle signals(H5Gopen2(file, "signals", H5P_DEFAULT));
    for (const std::string& owner : members(signals)) {
      const Handle group(H5Gopen2(signals, owner.c_str(), H5P_DEFAULT));
      for (const std::string& name : members(group)) {
        if (wanted && !wanted(fmt::format("{}.{}", owner, name))) continue;
        add_channels(datasets->emplace_back(group, name), owner, name, waveforms);
      }
    }
  });
  if (!waveforms.complete) {
    waveforms.warnings.push_back({{}, fmt::format("'{}' is from a run that did not finish", path.string())});
  }
  waveforms.read = [path, datasets, width = waveforms.width()](std::size_t first, std::size_t count, double* block) {
    std::vector<double> values;
    for (const Dataset& data : *datasets) {
      const std::size_t columns = data.size[1];
      if (columns == 0) continue;
      values.resize(count * columns);
      reading(path, [&] { data.read(first, count, values.data()); });
      for (std::size_t row = 0; row < count; ++row) std::copy_n(&values[row * columns], columns, block + row * width);
      block += columns;
    }
  };
  return waveforms;
}

void write_result(const Waveforms& waveforms, const std::filesystem::path& path) {
  std::vector<SignalLayout> signals;
  std::set<std::string> taken;
  for (std::size_t first = 0; first < waveforms.channels.size(); first += signals.back().width) {
    SignalLayout& signal = signals.emplace_back(signal_at(waveforms.channels, first));
    for (std::string* name : {&signal.owner, &signal.name}) {
      std::ranges::replace_if(
          *name, [](char letter) { return letter == '/' || letter == '\0'; }, '_');
      if (name->empty() || *name == ".") *name = "_";
    }
    while (!taken.insert(signal.owner + '/' + signal.name).second) signal.name += fmt::format("_{}", first + 1);
  }
  ResultWriter writer(path, signals, 0, waveforms.rows, waveforms.scenario);
  for (const TimedEvent& event : waveforms.events) writer.event(event.time, event.component, event.description);
  waveforms.each_row([&](const double* row) { writer.append_at(row[0], row + 1); });
  writer.finish(waveforms.complete, true);
}

}  // namespace faultline::output
