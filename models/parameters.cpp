#include "models/parameters.hpp"

#include <utility>

namespace faultline::models {

struct Parameters::Entry {
  std::string key;
  Value value;
  Location where;
  bool given;
};

Parameters::Parameters(Location where) : where_(std::move(where)) {}

void Parameters::set(const std::string& key, Value value, const Location& where, bool given) {
  // Made first, since the arguments may lie in the entry that it replaces.
  auto fresh = std::make_shared<const Entry>(Entry{key, std::move(value), where, given});
  std::erase_if(entries_, [&](const auto& entry) { return entry->key == fresh->key; });
  entries_.push_back(std::move(fresh));
}

const Parameters::Entry* Parameters::find(std::string_view key) const {
  for (const auto& entry : entries_)
    if (entry->key.size() == key.size() && (key.empty() || entry->key[0] == key[0]) && entry->key == key)
      return entry.get();
  return nullptr;
}

bool Parameters::has(std::string_view key) const { return find(key) != nullptr; }

bool Parameters::given(std::string_view key) const {
  const Entry* entry = find(key);
  return entry != nullptr && entry->given;
}

const Location& Parameters::where(std::string_view key) const { return given(key) ? find(key)->where : where_; }

const Value& Parameters::value(std::string_view key) const {
  const Entry* entry = find(key);
  if (entry == nullptr) throw std::logic_error("no value for the key '" + std::string(key) + "'");
  return entry->value;
}

double Parameters::number(std::string_view key) const { return std::get<double>(value(key)); }

double Parameters::number_or(std::string_view key, double otherwise) const {
  return has(key) ? number(key) : otherwise;
}

int Parameters::integer(std::string_view key) const { return static_cast<int>(number(key)); }

bool Parameters::flag(std::string_view key) const { return std::get<bool>(value(key)); }

const std::string& Parameters::text(std::string_view key) const { return std::get<std::string>(value(key)); }

const std::vector<std::string>& Parameters::names(std::string_view key) const {
  return std::get<std::vector<std::string>>(value(key));
}

const std::vector<double>& Parameters::numbers(std::string_view key) const {
  return std::get<std::vector<double>>(value(key));
}

const Rows& Parameters::matrix(std::string_view key) const { return std::get<Rows>(value(key)); }

const Transfer& Parameters::transfer(std::string_view key) const { return std::get<Transfer>(value(key)); }

const Gains& Parameters::gains(std::string_view key) const {
  return *std::get<std::shared_ptr<const Gains>>(value(key));
}

const Parameters& Parameters::group(std::string_view key) const { return groups(key).at(0); }

const std::vector<Parameters>& Parameters::groups(std::string_view key) const {
  return std::get<std::vector<Parameters>>(value(key));
}

void Parameters::attach(std::shared_ptr<const Recording> recording) {
  set("<recording>", std::move(recording), where_, false);
}

const Recording& Parameters::recording() const {
  return *std::get<std::shared_ptr<const Recording>>(value("<recording>"));
}

}  // namespace faultline::models
