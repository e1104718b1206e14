// `faultline sweep` across MPI ranks. Rank 0 designs, hands out cases, runs its own share and writes every table.
// Only the main thread of each rank calls MPI, whose errors are fatal by default.

#include <mpi.h>

#include <algorithm>
#include <chrono>
#include <mutex>
#include <optional>
#include <string>
#include <thread>
#include <vector>

#include "base/text.hpp"
#include "base/threads.hpp"
#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "cli/process.hpp"

namespace faultline::cli {
namespace {

/// Rank 0 sends `gains`; a worker sends `records`, none at first, and gets `cases` for each, until `quit`.
enum Tag { gains, cases, quit, records };

constexpr std::size_t cases_per_thread = 4;

struct Message {
  int sender;
  int tag;
  std::string text;
};

void send(int rank, Tag tag, const std::string& text = {}) {
  MPI_Send(text.data(), static_cast<int>(text.size()), MPI_CHAR, rank, tag, MPI_COMM_WORLD);
}

/// Sleeps if nothing has come, since MPI's own waiting keeps a processor busy.
std::optional<Message> poll() {
  int arrived = 0;
  MPI_Status status;
  MPI_Iprobe(MPI_ANY_SOURCE, MPI_ANY_TAG, MPI_COMM_WORLD, &arrived, &status);
  if (arrived == 0) {
    std::this_thread::sleep_for(std::chrono::microseconds(200));
    return std::nullopt;
  }
  int size = 0;
  MPI_Get_count(&status, MPI_CHAR, &size);
  Message message{status.MPI_SOURCE, status.MPI_TAG, std::string(size, '\0')};
  MPI_Recv(message.text.data(), size, MPI_CHAR, message.sender, message.tag, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
  return message;
}

Message receive() {
  for (;; stop_if_asked())
    if (std::optional<Message> message = poll()) return std::move(*message);
}

/// Answers the workers' requests until each has been told to quit.
void serve(int workers, std::size_t batch, const std::vector<std::size_t>& pending, std::atomic<std::size_t>& next,
           const study::Deliver& deliver, const std::atomic<bool>& stop) {
  while (workers > 0 && !stop) {
    stop_if_asked();
    const std::optional<Message> message = poll();
    if (!message) continue;
    std::string indices;
    for (std::size_t first = next.fetch_add(batch), k = first; k < std::min(first + batch, pending.size()); ++k)
      indices += (k == first ? "" : " ") + std::to_string(pending[k]);
    send(message->sender, indices.empty() ? quit : cases, indices);
    workers -= indices.empty() ? 1 : 0;
    for (const std::string_view line : split(message->text, '\n'))
      if (const std::optional<study::CaseRecord> record = study::decode_record(line)) deliver(*record);
  }
}

/// The status of rank 0. If it fails while workers are busy, it ends them all.
int lead(int argc, char** argv, int ranks) {
  enum { waiting, busy, released } workers = waiting;
  const auto dispatch = [&](const study::CaseRunner& runner, const std::vector<std::size_t>& pending,
                            const study::Deliver& deliver) {
    workers = busy;
    const std::string designed = runner.export_gains();
    for (int rank = 1; rank < ranks; ++rank) send(rank, gains, designed);
    const study::SweepOptions& options = runner.options();
    const std::size_t in_a_row =
        study::cases_in_a_row(pending.size(), static_cast<std::size_t>(ranks) * options.threads);
    const std::size_t batch = options.threads == 1 ? in_a_row : options.threads * std::max(in_a_row, cases_per_thread);
    const std::thread::id main_thread = std::this_thread::get_id();
    std::atomic<std::size_t> next = 0;
    on_threads(options.threads + 1, [&](const std::atomic<bool>& stop) {
      // It goes on to any cases that are left, since the system may have given no other thread.
      if (std::this_thread::get_id() == main_thread) serve(ranks - 1, batch, pending, next, deliver, stop);
      for (std::size_t first = 0; !stop && (first = next.fetch_add(in_a_row)) < pending.size();)
        for (std::size_t k = first; k < std::min(first + in_a_row, pending.size()) && !stop; ++k)
          deliver(runner.run(pending[k], options.waveforms == study::KeptWaveforms::all));
    });
    workers = released;
  };
  const int status = guarded([&] {
    Arguments arguments = parse_arguments(argc, argv);
    if (!arguments.action) return arguments.status;
    if (arguments.command != "sweep") throw InputError("faultline-mpi only runs 'sweep'; use faultline for the rest");
    if (!arguments.critical.empty()) throw InputError("faultline-mpi does not take --critical; use faultline");
    arguments.jobs = std::max(arguments.jobs, 1);
    return sweep_with(arguments, dispatch);
  });
  if (workers == busy) MPI_Abort(MPI_COMM_WORLD, status);
  for (int rank = 1; rank < ranks && workers == waiting; ++rank) send(rank, quit);
  return status;
}

/// Reads the command line only once rank 0 has accepted it, so that a mistake is reported once.
int work(int argc, char** argv) {
  Message message = receive();
  if (message.tag == quit) return fine;
  Arguments arguments = parse_arguments(argc, argv);
  arguments.jobs = std::max(arguments.jobs, 1);
  const input::ScenarioFile file(arguments.scenario, arguments.settings, arguments.variants);
  study::CaseRunner runner(file, sweep_options(arguments));
  runner.import_gains(message.text);
  send(0, records);
  while ((message = receive()).tag == cases) {
    std::vector<std::size_t> indices;
    for (const std::string_view word : split(message.text, ' ')) indices.push_back(std::stoull(std::string(word)));
    std::mutex mutex;
    std::string lines;
    study::dispatch_to_threads(runner, indices, [&](const study::CaseRecord& record) {
      const std::scoped_lock lock(mutex);
      lines += study::encode(record) + "\n";
    });
    send(0, records, lines);
  }
  return fine;
}

}  // namespace
}  // namespace faultline::cli

int main(int argc, char** argv) {
  using namespace faultline::cli;
  int threading = 0;
  int rank = 0;
  int ranks = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &threading);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  const int status = rank == 0 ? lead(argc, argv, ranks) : guarded([&] { return work(argc, argv); });
  if (rank != 0 && status != fine) MPI_Abort(MPI_COMM_WORLD, status);
  MPI_Finalize();
  return status;
}
