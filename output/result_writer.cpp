#include "output/result_writer.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <map>

#include "base/error.hpp"
#include "base/text.hpp"
#include "base/version.hpp"
#include "output/hdf5.hpp"
#include "output/pending_file.hpp"

namespace faultline::output {
namespace {

using hdf5::check;
using hdf5::Handle;

constexpr std::size_t buffer_bytes = 1 << 20;  // stays in the processor's cache while it is split by signal
constexpr std::size_t fewest_chunk_rows = 256;
constexpr std::size_t event_chunk_rows = 32;
// Upper bounds on what HDF5 adds to the data, for reserving space.
constexpr std::size_t dataset_overhead = 8 << 10;
constexpr std::size_t file_overhead = 32 << 10;

/// Chunks of equal length, since the last one takes its full size on disk however little it holds.
std::size_t choose_chunk_rows(std::size_t columns, std::size_t expected_rows) {
  const std::size_t most = std::max(fewest_chunk_rows, buffer_bytes / sizeof(double) / (columns + 1));
  const std::size_t rows = std::max<std::size_t>(expected_rows, 1);
  const std::size_t chunks = (rows + most - 1) / most;
  return (rows + chunks - 1) / chunks;
}

void write_attribute(hid_t object, const char* name, hid_t type, const void* value) {
  const Handle space(H5Screate(H5S_SCALAR));
  const Handle attribute(check(H5Aexists(object, name)) > 0
                             ? H5Aopen(object, name, H5P_DEFAULT)
                             : H5Acreate2(object, name, type, space, H5P_DEFAULT, H5P_DEFAULT));
  check(H5Awrite(attribute, type, value));
}

void write_attribute(hid_t object, const char* name, int value) {
  write_attribute(object, name, H5T_NATIVE_INT, &value);
}

void write_attribute(hid_t object, const char* name, const std::string& value) {
  const char* text = value.c_str();
  write_attribute(object, name, hdf5::text_type(), &text);
}

Handle utf8_names() {
  Handle link(H5Pcreate(H5P_LINK_CREATE));
  check(H5Pset_char_encoding(link, H5T_CSET_UTF8));
  return link;
}

/// A group that remembers the order of its members, and no times, so that equal runs give equal files.
Handle create_group(hid_t parent, const std::string& name) {
  const Handle creation(H5Pcreate(H5P_GROUP_CREATE));
  check(H5Pset_link_creation_order(creation, H5P_CRT_ORDER_TRACKED | H5P_CRT_ORDER_INDEXED));
  check(H5Pset_obj_track_times(creation, false));
  return Handle(H5Gcreate2(parent, name.c_str(), utf8_names(), creation, H5P_DEFAULT));
}

/// An empty dataset that can grow in rows.
Handle create_dataset(hid_t parent, const std::string& name, hid_t type, int rank, hsize_t width, hsize_t chunk_rows) {
  const std::array<hsize_t, 2> size{0, width};
  const std::array<hsize_t, 2> largest{H5S_UNLIMITED, width};
  const std::array<hsize_t, 2> chunk{chunk_rows, width};
  const Handle space(H5Screate_simple(rank, size.data(), largest.data()));
  const Handle creation(H5Pcreate(H5P_DATASET_CREATE));
  check(H5Pset_chunk(creation, rank, chunk.data()));
  check(H5Pset_obj_track_times(creation, false));
  // Each chunk is written once, so a cache would only hold memory: by default 1 MB for every dataset.
  const Handle access(H5Pcreate(H5P_DATASET_ACCESS));
  check(H5Pset_chunk_cache(access, 1, 0, 1.0));
  return Handle(H5Dcreate2(parent, name.c_str(), type, space, utf8_names(), creation, access));
}

/// Left to itself the metadata cache keeps the index of every chunk written, up to 32 MB.
Handle access_with_fixed_cache(std::size_t datasets) {
  Handle access = hdf5::file_access();
  H5AC_cache_config_t cache{};
  cache.version = H5AC__CURR_CACHE_CONFIG_VERSION;
  check(H5Pget_mdc_config(access, &cache));
  cache.set_initial_size = true;
  cache.initial_size = std::min<std::size_t>(file_overhead + datasets * dataset_overhead, 16 << 20);
  cache.min_size = cache.max_size = cache.initial_size;
  cache.incr_mode = H5C_incr__off;
  cache.flash_incr_mode = H5C_flash_incr__off;
  cache.decr_mode = H5C_decr__off;
  check(H5Pset_mdc_config(access, &cache));
  return access;
}

}  // namespace

std::vector<std::string> column_names(const SignalLayout& signal) {
  if (!signal.matrix && signal.width == 2) return {"d", "q"};
  if (!signal.matrix && signal.width == 3) return {"a", "b", "c"};
  std::vector<std::string> numbers;
  for (int k = 1; k <= signal.width; ++k) numbers.push_back(std::to_string(k));
  return numbers;
}

/// HDF5 cannot recover from a failed write, so space is reserved before each: a full disk then leaves a sound file.
class ResultWriter::File {
 public:
  File(const std::filesystem::path& path, std::vector<SignalLayout> signals, std::size_t chunk_rows)
      : name_(path.string()), place_(path), signals_(std::move(signals)), chunk_rows_(chunk_rows) {}

  std::string failure(const std::string& why) const { return fmt::format("cannot write {}: {}", name_, why); }

  void create(const std::string& scenario_text) {
    if (const auto why = place_.reserve(overhead() + scenario_text.size()); !why.empty())
      throw OutputError(failure(why));
    guarded([&] {
      file_ = Handle(
          H5Fcreate(place_.path().c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, access_with_fixed_cache(signals_.size() + 2)));
      write_attribute(file_, "format_version", format_version);
      write_attribute(file_, "faultline_version", std::string(program_version()));
      write_attribute(file_, "scenario", scenario_text);
      write_attribute(file_, "complete", 0);
      time_ = create_dataset(file_, "time", H5T_NATIVE_DOUBLE, 1, 1, chunk_rows_);
      write_attribute(time_, "unit", "s");
      events_ = create_dataset(file_, "events", hdf5::event_type(), 1, 1, event_chunk_rows);
      create_signals();
      check(H5Fflush(file_, H5F_SCOPE_LOCAL));
    });
  }

  void add_event(double time, std::string_view component, std::string_view description) {
    waiting_.push_back({time, std::string(component), std::string(description)});
  }

  void add_summary(std::string json) { summary_ = std::move(json); }

  /// Writes one chunk of every dataset, of which `rows` rows count. Returns the reason if there is no room.
  std::string write(const std::vector<double>& times, const std::vector<double>& buffer, std::size_t rows) {
    std::size_t bytes = overhead() + summary_.size() + (times.size() + buffer.size()) * sizeof(double);
    for (const Event& event : waiting_) bytes += 128 + event.component.size() + event.description.size();
    if (auto why = place_.reserve(bytes); !why.empty()) return why;
    guarded([&] {
      if (rows > 0) write_rows(times, buffer, rows);
      write_events();
      if (!summary_.empty()) write_attribute(file_, "summary", std::exchange(summary_, {}));
      check(H5Fflush(file_, H5F_SCOPE_LOCAL));
    });
    return {};
  }

  std::filesystem::path close(bool complete, bool replace = false) {
    guarded([&] {
      if (complete) write_attribute(file_, "complete", 1);
      for (Handle& dataset : datasets_) dataset.close();
      time_.close();
      events_.close();
      file_.close();
    });
    return place_.keep(complete || replace);
  }

 private:
  struct Event {
    double time;
    std::string component;
    std::string description;
  };

  std::size_t overhead() const { return file_overhead + signals_.size() * dataset_overhead; }

  template <class Work>
  void guarded(const Work& work) {
    const auto held = hdf5::lock();
    try {
      work();
    } catch (const hdf5::Failure& error) {
      throw OutputError(failure(error.what()));
    }
  }

  void create_signals() {
    const Handle root = create_group(file_, "signals");
    std::map<std::string, Handle> owners;
    std::size_t widest = 1;
    for (const SignalLayout& signal : signals_) {
      const auto [owner, is_new] = owners.try_emplace(signal.owner);
      if (is_new) owner->second = create_group(root, signal.owner);
      const int rank = signal.width == 1 && !signal.matrix ? 1 : 2;
      datasets_.push_back(
          create_dataset(owner->second, signal.name, H5T_NATIVE_DOUBLE, rank, signal.width, chunk_rows_));
      write_attribute(datasets_.back(), "unit", signal.unit);
      if (rank == 2) write_attribute(datasets_.back(), "columns", join(column_names(signal), ","));
      widest = std::max<std::size_t>(widest, signal.width);
    }
    chunk_.resize(chunk_rows_ * widest);
  }

  void write_rows(const std::vector<double>& times, const std::vector<double>& buffer, std::size_t rows) {
    const std::size_t columns = buffer.size() / chunk_rows_;
    const double* first = buffer.data();
    for (std::size_t s = 0; s < signals_.size(); ++s) {
      const std::size_t width = signals_[s].width;
      for (std::size_t column = 0; column < width; ++column) {
        for (std::size_t row = 0; row < rows; ++row) chunk_[row * width + column] = first[row * columns + column];
      }
      write_chunk(datasets_[s], chunk_.data(), rows, width);
      first += width;
    }
    write_chunk(time_, times.data(), rows, 1);
    written_ += rows;
  }

  void write_chunk(hid_t dataset, const double* values, std::size_t rows, std::size_t width) const {
    const std::array<hsize_t, 2> size{written_ + rows, width};
    const std::array<hsize_t, 2> start{written_, 0};
    check(H5Dset_extent(dataset, size.data()));
    check(H5Dwrite_chunk(dataset, H5P_DEFAULT, 0, start.data(), chunk_rows_ * width * sizeof(double), values));
  }

  void write_events() {
    if (waiting_.empty()) return;
    std::vector<hdf5::EventRow> rows;
    rows.reserve(waiting_.size());
    for (const Event& event : waiting_)
      rows.push_back({event.time, event.component.c_str(), event.description.c_str()});
    const hsize_t count = rows.size();
    const hsize_t size = events_written_ + count;
    check(H5Dset_extent(events_, &size));
    const Handle memory(H5Screate_simple(1, &count, nullptr));
    const Handle disk(H5Dget_space(events_));
    check(H5Sselect_hyperslab(disk, H5S_SELECT_SET, &events_written_, nullptr, &count, nullptr));
    // The default conversion buffers, 2 MB cleared for each call, would cost more than all the signals.
    const Handle transfer(H5Pcreate(H5P_DATASET_XFER));
    check(H5Pset_buffer(transfer, 4096, nullptr, nullptr));
    check(H5Dwrite(events_, hdf5::event_type(), memory, disk, transfer, rows.data()));
    events_written_ = size;
    waiting_.clear();
  }

  std::string name_;
  PendingFile place_;
  std::vector<SignalLayout> signals_;
  std::size_t chunk_rows_;
  Handle file_;
  Handle time_;
  Handle events_;
  std::vector<Handle> datasets_;
  std::vector<double> chunk_;
  std::vector<Event> waiting_;
  std::string summary_;
  hsize_t written_ = 0;
  hsize_t events_written_ = 0;
};

ResultWriter::ResultWriter(const std::filesystem::path& path, std::vector<SignalLayout> signals, double output_step,
                           std::size_t expected_rows, const std::string& scenario_text)
    : output_step_(output_step) {
  for (const SignalLayout& signal : signals) columns_ += signal.width;
  std::erase_if(signals, [](const SignalLayout& signal) { return signal.width == 0; });
  chunk_rows_ = choose_chunk_rows(columns_, expected_rows);
  times_.resize(chunk_rows_);
  buffer_.resize(chunk_rows_ * columns_);
  file_ = std::make_unique<File>(path, std::move(signals), chunk_rows_);
  file_->create(scenario_text);
}

ResultWriter::~ResultWriter() {
  try {
    finish(false);
  } catch (const std::exception&) {
    // The failure that abandoned this writer is already on its way to the user.
  }
}

void ResultWriter::append(const double* row) { append_at(static_cast<double>(rows_) * output_step_, row); }

void ResultWriter::append_at(double time, const double* row) {
  if (!file_) throw std::logic_error("a row for a result that is finished");
  times_[buffered_] = time;
  std::copy_n(row, columns_, buffer_.data() + buffered_ * columns_);
  ++rows_;
  if (++buffered_ == chunk_rows_) flush();
}

void ResultWriter::event(double time, std::string_view component, std::string_view description) {
  if (file_) file_->add_event(time, component, description);
}

void ResultWriter::summarise(std::string json) {
  if (file_) file_->add_summary(std::move(json));
}

void ResultWriter::flush() {
  std::unique_ptr<File> file = std::move(file_);  // a failure finishes the writer
  const std::string why = file->write(times_, buffer_, buffered_);
  if (!why.empty()) {
    kept_ = file->close(false);
    throw OutputError(fmt::format("{}; the first {} samples are in {}, marked complete = 0", file->failure(why),
                                  rows_ - buffered_, kept_.string()));
  }
  buffered_ = 0;
  file_ = std::move(file);
}

std::filesystem::path ResultWriter::finish(bool complete, bool replace) {
  if (file_) {
    flush();
    kept_ = std::exchange(file_, nullptr)->close(complete, replace);
  }
  return kept_;
}

}  // namespace faultline::output
