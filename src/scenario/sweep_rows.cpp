#include "scenario/sweep_rows.h"

#include <algorithm>
#include <filesystem>

#include "io/readers/table_header.h"
#include "io/readers/value_rules.h"

namespace absim::scenario {
namespace {

class RowsReader {
 public:
  RowsReader(const std::string& path, const DeclaredParams& params, std::vector<std::string>& notes)
      : file_{path},
        params_(params),
        notes_(notes),
        text_(read_text_file(path)),
        reader_(path, text_),
        missing_(file_) {}

  Settings read() {
    read_header();
    while (reader_.next_with_marked()) {
      if (!reader_.is_marked() || reader_.starts_with_error_value()) {
        read_row();
      } else if (is_commented_out() && notes_.empty()) {
        notes_.push_back(fmt::format(
            "{}: note: line {} and any like it are left out, as rows that have been commented out",
            origin_of(file_.path), reader_.line()));
      }
    }
    if (lists_.empty() || lists_.begin()->second.items.empty())
      throw bad_file(file_.path, 0,
                     "the file needs a header that names params, and a row for each run");
    return std::move(lists_);
  }

 private:
  /// Empty for the index of a data frame.
  std::string key_of(const std::string& column) const {
    if (column.empty() || column.starts_with("Unnamed: ") || column == readers::kIndexOfFrame)
      return "";
    if (column == "seed" || column.starts_with("inputs.")) return column;
    std::string key = column.starts_with("params.") ? column : "params." + column;
    if (params_.contains(key)) return key;
    for (const auto& entry : params_) {
      if (readers::normalised(entry.first) == readers::normalised(key)) return entry.first;
    }
    return lower_case(column) == "seed" ? "seed" : key;
  }

  void read_header() {
    const auto is_known = [&](const std::string& column) {
      const std::string key = key_of(column);
      return !key.empty() && (!key.starts_with("params.") || params_.contains(key));
    };
    const readers::Header header = find_header(reader_, file_.path, is_known, params_.size() + 1);
    for (const std::string& column : header.names) {
      const std::string& key = keys_.emplace_back(key_of(column));
      const Setting list{
          .origin = origin_of(file_.path, header.line),
          .folder = is_argument(file_.path) ? "" : std::filesystem::path(file_.path).parent_path()};
      if (!key.empty() && !lists_.emplace(key, list).second)
        throw reader_.error("there are two columns for '{}'", key);
    }
  }

  bool is_commented_out() const {
    return reader_.written_fields() == keys_.size() &&
           parse_real(trim(std::string_view(reader_.fields()[0]).substr(1)));
  }

  void read_row() {
    if (reader_.written_fields() < keys_.size() || reader_.fields().size() > keys_.size())
      throw reader_.error("this row has {}, but the header has {}",
                          counted(std::ssize(reader_.fields()), "field"), keys_.size());
    for (size_t field = 0; field < keys_.size(); ++field) {
      if (keys_[field].empty()) continue;
      Setting& list = lists_[keys_[field]];
      list.items.push_back(value_in(field));
      list.origins.push_back(origin_of(file_.path, reader_.line()));
    }
  }

  std::string value_in(size_t field) const {
    const std::string& key = keys_[field];
    const auto param = params_.find(key);
    const std::optional<ir::Leaf> leaf = param != params_.end() ? param->second : std::nullopt;
    const ir::Scalar scalar =
        leaf ? leaf->scalar : (key == "seed" ? ir::Scalar::Long : ir::Scalar::Float64);
    std::string text = reader_.text_for(field, scalar, "'" + key + "'");
    if (key == "seed")
      Setting{.text = text, .origin = origin_of(file_.path, reader_.line())}.integer(key, 0,
                                                                                     INT64_MAX);
    if (key.starts_with("inputs.") && missing_.has(text))
      throw reader_.error("this row has no value for '{}'", key);
    if (!leaf) return missing_.has(text) ? "" : text;

    // The rules need to know only that there is a default.
    ir::Leaf with_default = *leaf;
    with_default.default_value = ir::literal(leaf->scalar);
    const readers::ValueRules rules(with_default, {});
    const std::optional<readers::MemberValue> value = rules.read(text);
    if (!value) throw reader_.error("'{}' {}", key, rules.complaint(text));
    return value->kind == readers::MemberValue::Kind::Default ? "" : text;
  }

  readers::InputFile file_;
  const DeclaredParams& params_;
  std::vector<std::string>& notes_;
  std::string text_;
  readers::DelimitedReader reader_;
  readers::MissingValues missing_;
  std::vector<std::string> keys_;  // by column
  Settings lists_;
};

}  // namespace

Settings read_sweep_rows(const std::string& path, const DeclaredParams& params,
                         std::vector<std::string>& notes) {
  return RowsReader(path, params, notes).read();
}

}  // namespace absim::scenario
