#pragma once

#include <filesystem>

/// Files that are still being written. Each is locked while its writer lives, which tells it from what a killed one
/// left.
namespace faultline {

/// Creates and locks `path`, and returns its descriptor. -1 and errno if it cannot; EEXIST means that the name is
/// taken.
int create_scratch(const std::filesystem::path& path);

/// Removes `path` unless its writer lives. Returns whether anything was there.
bool remove_if_abandoned(const std::filesystem::path& path);

/// .NAME.PROCESS-SERIAL.tmp beside `target`, another at each call.
std::filesystem::path hidden_scratch(const std::filesystem::path& target);
/// Removes the abandoned files of that kind in `folder`.
void remove_hidden_scratch(const std::filesystem::path& folder);

/// NAME.incomplete.EXT beside `target`, and NAME.incomplete-2.EXT and so on for further writers at the same time.
std::filesystem::path visible_scratch(const std::filesystem::path& target, int writer);
/// Removes the abandoned files of that kind.
void remove_visible_scratch(const std::filesystem::path& target);

}  // namespace faultline
