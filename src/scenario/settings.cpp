#include "scenario/settings.h"

#include <toml++/toml.h>

#include <cmath>
#include <filesystem>
#include <sstream>

#include "support/error.h"
#include "support/strings.h"

namespace absim::scenario {
namespace {

Setting setting_of(const toml::node& node) {
  Setting setting;
  if (const toml::array* list = node.as_array()) {
    for (const toml::node& item : *list) setting.items.push_back(setting_of(item).text);
    setting.text = "[" + join(setting.items, ", ") + "]";
    setting.is_list = true;
  } else if (node.is_string()) {
    setting.text = node.as_string()->get();
  } else if (node.is_integer()) {
    setting.text = std::to_string(node.as_integer()->get());
  } else if (node.is_floating_point()) {
    setting.text = fmt::format("{}", node.as_floating_point()->get());
  } else {
    std::ostringstream text;
    node.visit([&](const auto& value) { text << value; });
    setting.text = text.str();
  }
  return setting;
}

void flatten(const toml::table& table, const std::string& prefix, const std::string& path,
             Settings& settings) {
  for (const auto& [key, node] : table) {
    const std::string name = prefix + std::string(key.str());
    if (node.is_table()) {
      flatten(*node.as_table(), name + ".", path, settings);
      continue;
    }
    Setting& setting = settings[name] = setting_of(node);
    setting.origin = fmt::format("{}:{}", path, node.source().begin.line);
    setting.folder = std::filesystem::path(path).parent_path();
  }
}

}  // namespace

void Setting::reject(const std::string& key, const std::string& expected) const {
  throw bad_file(origin, 0, "'{}' must be {}, not {}", key, expected, excerpt(text));
}

int64_t Setting::integer(const std::string& key, int64_t least, int64_t most) const {
  std::optional<int64_t> value = parse_integer(text);
  const double real = parse_real(text).value_or(NAN);
  if (!value && std::abs(real) < 0x1p53 && real == std::floor(real))
    value = static_cast<int64_t>(real);
  if (value && *value >= least && *value <= most) return *value;
  reject(key, fmt::format("a whole number from {} to {}", least, most));
}

Settings parse_settings(const std::string& text, const std::string& path) {
  Settings settings;
  try {
    flatten(toml::parse(text), "", path, settings);
  } catch (const toml::parse_error& error) {
    throw bad_file(path, error.source().begin.line, "{}", error.description());
  }
  return settings;
}

std::pair<std::string, Setting> parse_assignment(const std::string& text,
                                                 const std::string& option) {
  const size_t equals = text.find('=');
  if (equals == 0 || equals == std::string::npos)
    throw bad_input("{} takes NAME=VALUE, not {}", option, excerpt(text));
  const std::string key(trim(text.substr(0, equals)));
  const std::string value(trim(text.substr(equals + 1)));
  if (!value.starts_with('[') && !value.starts_with('"')) return {key, {value}};
  try {
    return {key, setting_of(*toml::parse("value = " + value).get("value"))};
  } catch (const toml::parse_error& error) {
    throw bad_input("the value of '{}' is not valid TOML: {}", key, error.description());
  }
}

std::string quoted(const std::string& text) {
  std::ostringstream out;
  out << toml::toml_formatter(toml::value<std::string>(text),
                              toml::format_flags::allow_unicode_strings);
  return out.str();
}

}  // namespace absim::scenario
