#include "input/yaml.hpp"

#include <fmt/core.h>
#include <yaml-cpp/eventhandler.h>
#include <yaml-cpp/exceptions.h>
#include <yaml-cpp/node/node.h>  // defines the Node that parser.h declares, lest lint take it for ours
#include <yaml-cpp/parser.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <sstream>
#include <unordered_map>
#include <utility>

#include "base/limits.hpp"
#include "base/text.hpp"
#include "base/version.hpp"

namespace faultline::input {
namespace {

bool is_digit(char c) { return c >= '0' && c <= '9'; }

bool is_whole(std::string_view text) {
  if (text.starts_with('-') || text.starts_with('+')) text.remove_prefix(1);
  return !text.empty() && std::ranges::all_of(text, is_digit);
}

/// The text as the parser gets it, and the way back from its byte offsets to lines and characters.
class Text {
 public:
  Text(std::shared_ptr<const SourceText> source, std::size_t start) : source_(std::move(source)), start_(start) {
    std::string_view rest = source_->text;
    if (rest.ends_with('\x1A')) rest.remove_suffix(1);  // the DOS end-of-file mark
    bytes_.reserve(rest.size());
    // YAML does not count typographic spaces as spaces. One character for one keeps the columns.
    for (; !rest.empty(); rest.remove_prefix(1)) {
      bytes_ += rest.front();
      if (static_cast<unsigned char>(rest.front()) < 0xC2) continue;
      const std::string_view character = rest.substr(0, rest.front() == '\xC2' ? 2 : 3);
      if (plain_ascii_marks(character) != " ") continue;
      bytes_.back() = ' ';
      rest.remove_prefix(character.size() - 1);
    }
    start_ = std::min(start_, bytes_.size());
  }

  std::string_view parsed() const { return std::string_view(bytes_).substr(start_); }
  std::string_view from(std::size_t offset) const { return parsed().substr(std::min(offset, parsed().size())); }

  /// Moves a cursor, which is cheap because the parser reports places in order.
  Location at(std::size_t offset) {
    offset = std::min(offset + start_, bytes_.size());
    if (offset < cursor_ && std::string_view(bytes_).substr(offset, cursor_ - offset).find('\n') != std::string::npos) {
      const std::size_t line_start = offset == 0 ? 0 : bytes_.rfind('\n', offset - 1) + 1;
      line_ -= static_cast<int>(std::count(&bytes_[line_start], &bytes_[cursor_], '\n'));
      cursor_ = line_start;
      column_ = 1;
    }
    for (; cursor_ > offset; --cursor_) column_ -= starts_character(cursor_ - 1);
    for (; cursor_ < offset; ++cursor_) {
      line_ += bytes_[cursor_] == '\n' ? 1 : 0;
      column_ = bytes_[cursor_] == '\n' ? 1 : column_ + starts_character(cursor_);
    }
    return {source_, line_, column_};
  }

 private:
  int starts_character(std::size_t k) const { return (static_cast<unsigned char>(bytes_[k]) & 0xC0) != 0x80 ? 1 : 0; }

  std::shared_ptr<const SourceText> source_;
  std::size_t start_;
  std::string bytes_;
  std::size_t cursor_ = 0;
  int line_ = 1;
  int column_ = 1;
};

InputError too_deep(const Location& where) {
  return InputError(where, fmt::format("maps and lists are nested deeper than the limit of {}", limits::nesting));
}

/// yaml-cpp takes byte 4 for the end of the input and zeros for another encoding, and it scans a whole run of
/// brackets before it reports the first.
void screen(Text& text) {
  const std::string_view bytes = text.parsed();
  int depth = 0;
  bool comment = false;
  for (std::size_t k = 0; k < bytes.size(); ++k) {
    const char c = bytes[k];
    if (static_cast<unsigned char>(c) < ' ' && c != '\n' && c != '\t')
      throw InputError(text.at(k), fmt::format("control character {} in the text: is this a YAML file?", int{c}));
    comment = c != '\n' && (comment || (c == '#' && (k == 0 || bytes[k - 1] == ' ' || bytes[k - 1] == '\n')));
    if (comment) continue;
    if (c == '[' || c == '{') ++depth;
    if (c == ']' || c == '}') depth = std::max(depth - 1, 0);
    if (depth > 16 * limits::nesting) throw too_deep(text.at(k));
  }
}

/// Whether the quotation that opens `text` ends. yaml-cpp lets one run to the end of the file.
bool quotation_ends(std::string_view text) {
  for (std::size_t k = 1; k < text.size(); ++k) {
    if (text[0] == '"' ? text[k] == '\\' : text.substr(k, 2) == "''")
      ++k;
    else if (text[k] == text[0])
      return true;
  }
  return false;
}

std::string without_curly_quotes(const std::string& text) {
  for (const auto& [open, close] : {std::pair{"\u201C", "\u201D"}, {"\u2018", "\u2019"}, {"\u201E", "\u201C"}})
    if (text.size() >= 6 && text.starts_with(open) && text.ends_with(close)) return text.substr(3, text.size() - 6);
  return text;
}

class TreeBuilder final : public YAML::EventHandler {
 public:
  TreeBuilder(Text& text, Mistakes& mistakes) : text_(text), mistakes_(mistakes) {}

  Node take_root() { return std::exchange(root_, {}); }

  void OnDocumentStart(const YAML::Mark& /*mark*/) override { anchors_.clear(); }
  void OnDocumentEnd() override {}

  void OnNull(const YAML::Mark& mark, YAML::anchor_t anchor) override {
    const std::string_view rest = text_.from(mark.pos);
    const bool written = rest.starts_with('~') || same_letters(rest.substr(0, 4), "null");
    // The parser places a value that was left out at whatever follows it.
    const std::optional<Node>& key = open_.empty() ? no_key_ : open_.back().key;
    add(written ? Node(Node::Type::null, text_.at(mark.pos))
                : Node(Node::Type::blank, key ? key->where() : text_.at(mark.pos)),
        anchor);
  }

  void OnAlias(const YAML::Mark& mark, YAML::anchor_t anchor) override {
    const auto found = anchors_.find(anchor);
    if (found == anchors_.end()) throw InputError(text_.at(mark.pos), "an alias cannot stand inside its own anchor");
    expanded_ += found->second.weight();
    if (expanded_ > limits::yaml_nodes)
      throw InputError(text_.at(mark.pos),
                       fmt::format("aliases expand to more than the limit of {} values", limits::yaml_nodes));
    if (found->second.depth() + std::ssize(open_) > limits::nesting) throw too_deep(text_.at(mark.pos));
    add(found->second, YAML::NullAnchor);
  }

  void OnScalar(const YAML::Mark& mark, const std::string& /*tag*/, YAML::anchor_t anchor,
                const std::string& value) override {
    const std::string_view rest = text_.from(mark.pos);
    if ((rest.starts_with('"') || rest.starts_with('\'')) && !quotation_ends(rest))
      throw InputError(text_.at(mark.pos), "this quotation never ends");
    Node node(without_curly_quotes(value), text_.at(mark.pos));
    if (!open_.empty() && mark.pos >= 2) note_comma(node, text_.from(mark.pos - 2));
    add(std::move(node), anchor);
  }

  void OnSequenceStart(const YAML::Mark& mark, const std::string& /*tag*/, YAML::anchor_t anchor,
                       YAML::EmitterStyle::value /*style*/) override {
    open(mark, anchor, false);
  }

  void OnSequenceEnd() override {
    Open list = close();
    if (list.tight_comma && (list.spaced_comma || list.tight_unit))
      mistakes_.add(
          *list.tight_comma,
          "is this a decimal comma? Write decimals with a point, and put a space after a comma between items");
    add(Node(std::move(list.items), list.where), list.anchor);
  }

  void OnMapStart(const YAML::Mark& mark, const std::string& /*tag*/, YAML::anchor_t anchor,
                  YAML::EmitterStyle::value /*style*/) override {
    open(mark, anchor, true);
  }

  void OnMapEnd() override {
    Open map = close();
    std::vector<Node::Entry> entries;
    for (const Node& merged : map.items)
      for (const Node::Entry& entry : merged.entries())
        if (map.lines.emplace(lower(entry.key), 0).second) entries.push_back(entry);
    entries.insert(entries.end(), std::move_iterator(map.entries.begin()), std::move_iterator(map.entries.end()));
    add(Node(std::move(entries), map.where), map.anchor);
  }

 private:
  /// A map or list that has not ended yet.
  struct Open {
    bool is_map;
    Location where;
    YAML::anchor_t anchor;
    std::vector<Node> items;  ///< of a map: what its merge keys name
    std::vector<Node::Entry> entries;
    std::unordered_map<std::string, int> lines;  ///< of the keys, by their lower case
    std::optional<Node> key;                     ///< awaits its value
    bool key_is_decimals = false;
    std::optional<Location> tight_comma;  ///< between two digits
    bool spaced_comma = false;
    bool tight_unit = false;
  };

  void open(const YAML::Mark& mark, YAML::anchor_t anchor, bool is_map) {
    if (std::ssize(open_) >= limits::nesting) throw too_deep(text_.at(mark.pos));
    open_.push_back({.is_map = is_map, .where = text_.at(mark.pos), .anchor = anchor});
  }

  Open close() {
    Open last = std::move(open_.back());
    open_.pop_back();
    return last;
  }

  /// Inside brackets YAML splits 0,5 into two values without complaint. `around` starts two bytes before the node.
  void note_comma(const Node& node, std::string_view around) {
    Open& parent = open_.back();
    const bool tight = around.size() > 2 && is_digit(around[0]) && around[1] == ',' && is_digit(around[2]);
    if (parent.is_map) {
      if (!parent.key) parent.key_is_decimals = tight && !parent.entries.empty();
    } else if (tight && !parent.items.empty() && is_whole(parent.items.back().text()) &&
               node.text().find('.') == std::string::npos) {
      if (!parent.tight_comma) parent.tight_comma = parent.items.back().where();
      parent.tight_unit = parent.tight_unit || !parse_number(node.text());
    } else if (around.starts_with(", ")) {
      parent.spaced_comma = true;
    }
  }

  void add(Node node, YAML::anchor_t anchor) {
    if (anchor != YAML::NullAnchor) anchors_[anchor] = node;
    if (open_.empty()) {
      root_ = std::move(node);
    } else if (Open& parent = open_.back(); !parent.is_map) {
      parent.items.push_back(std::move(node));
    } else if (!parent.key) {
      parent.key = std::move(node);
    } else {
      const Node key = *parent.key;
      parent.key.reset();
      add_entry(parent, key, std::move(node));
    }
  }

  void add_entry(Open& map, const Node& key, Node value) {
    if (std::exchange(map.key_is_decimals, false) && value.is_nothing()) {
      Node& number = map.entries.back().value;  // whole again, for the reader of quantities to explain
      number = Node(number.text() + "," + key.text(), number.where());
    } else if (!key.is_scalar()) {
      mistakes_.add(key.where(), "a key must be a name");
    } else if (key.text() == "<<") {
      for (const Node& merged : value.one_or_more()) {
        if (!merged.is_map()) mistakes_.add(key.where(), "'<<' takes a map or a list of maps");
        map.items.push_back(merged);
      }
    } else if (const auto [first, fresh] = map.lines.emplace(lower(key.text()), key.where().line); !fresh) {
      mistakes_.add(key.where(), fmt::format("duplicate key '{}', first given on line {}", key.text(), first->second));
    } else {
      map.entries.push_back({key.text(), key.where(), std::move(value)});
    }
  }

  Text& text_;
  Mistakes& mistakes_;
  std::vector<Open> open_;
  std::unordered_map<YAML::anchor_t, Node> anchors_;
  std::size_t expanded_ = 0;
  Node root_;
  const std::optional<Node> no_key_;
};

InputError syntax_error(Text& text, const YAML::Exception& error) {
  static constexpr auto hints = std::to_array<std::pair<std::string_view, std::string_view>>(
      {{"end of map flow not found", "a '}' or a ',' is missing here or above"},
       {"end of sequence flow not found", "a ']' or a ',' is missing here or above"},
       {"end of map not found", "check the indentation"},
       {"end of sequence not found", "check the indentation"},
       {"illegal map value", "check the indentation, and that each ':' has a space after it"}});
  const std::size_t offset = std::min<std::size_t>(std::max(error.mark.pos, 0), text.parsed().size());
  std::string message = "not valid YAML: " + error.msg;
  const std::size_t tab = text.parsed().substr(0, offset + 1).rfind("\n\t");
  if (tab != std::string::npos) return InputError(text.at(tab + 1), "YAML is indented with spaces, never with tabs");
  for (const auto& [symptom, hint] : hints)
    if (error.msg == symptom) message += fmt::format(" ({})", hint);
  return InputError(text.at(std::min(offset, text.parsed().find_last_not_of('\n') + 1)), message);
}

}  // namespace

Node parse_yaml(const std::shared_ptr<const SourceText>& source, Mistakes& mistakes, std::size_t start) {
  Text text(source, start);
  screen(text);
  std::istringstream stream{std::string(text.parsed())};
  TreeBuilder builder(text, mistakes);
  Node root;
  try {
    YAML::Parser parser(stream);
    // On a stray token yaml-cpp reports empty documents for ever.
    for (int documents = 0; parser.HandleNextDocument(builder); ++documents) {
      const Node document = builder.take_root();
      if (documents > 8) throw InputError(document.where(), "not valid YAML: unexpected text");
      if (document.is_nothing()) continue;
      if (!root.is_nothing())
        throw InputError(document.where(), "a second YAML document starts here: check the indentation and any '---'");
      root = document;
    }
  } catch (const YAML::Exception& error) {
    throw syntax_error(text, error);
  }
  return root;
}

Node parse_versioned(const std::shared_ptr<const SourceText>& source, Mistakes& mistakes) {
  Node root = parse_yaml(source, mistakes);
  const std::string first_line = fmt::format("'faultline: {}'", format_version);
  if (root.is_nothing()) throw InputError({source, 1, 1}, "the file is empty; it should start with " + first_line);
  if (!root.is_map()) throw root.mismatch("a map that starts with " + first_line);
  const Node version = root["faultline"];
  const double number = parse_number(version.text()).value_or(0);
  if (version.type() == Node::Type::null)
    mistakes.add({source, 1, 0}, "the format version is missing: start the file with " + first_line);
  else if (number > format_version)
    throw InputError(version.where(), fmt::format("format version {} is newer than Faultline {} reads, which is {}",
                                                  version.text(), program_version(), format_version));
  else if (number < 1 || number != std::floor(number))
    mistakes.attempt([&] { throw version.mismatch(fmt::format("the format version, {}", format_version)); });
  return root;
}

Node load_versioned(const std::filesystem::path& path, const Location& named_at, Mistakes& mistakes) {
  return parse_versioned(read_text(path, limits::yaml_bytes, named_at), mistakes);
}

}  // namespace faultline::input
