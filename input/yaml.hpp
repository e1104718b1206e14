#pragma once

#include <filesystem>
#include <memory>

#include "input/mistakes.hpp"
#include "input/node.hpp"

namespace faultline::input {

/// The one document in a text, from byte `start` of its first line, with merge keys applied. Mistakes that leave a
/// usable tree, such as a duplicate key, go to `mistakes`; the others are thrown.
Node parse_yaml(const std::shared_ptr<const SourceText>& source, Mistakes& mistakes, std::size_t start = 0);

/// The map at the top of one of the program's files, once its `faultline` key shows a version that can be read.
Node parse_versioned(const std::shared_ptr<const SourceText>& source, Mistakes& mistakes);
Node load_versioned(const std::filesystem::path& path, const Location& named_at, Mistakes& mistakes);

}  // namespace faultline::input
