// Tables in delimited text, whose header names the columns.

#include <fmt/format.h>

#include <algorithm>

#include "io/readers/delimited.h"
#include "io/readers/id_column.h"
#include "io/readers/member_columns.h"
#include "io/readers/place_order.h"
#include "io/readers/table_file.h"
#include "io/readers/text_value.h"

namespace absim::readers {
namespace {

class CsvReader {
 public:
  CsvReader(const InputFile& file, const ir::Type& type, const cluster::Communicator& ranks)
      : file_(file),
        type_(type),
        ranks_(ranks),
        text_(file.path, ranks),
        reader_(file.path, text_.head()),
        table_(type) {}

  TableFile read() {
    const auto names_member = [&](const std::string& field) {
      return std::ranges::any_of(type_.leaves, [&](const ir::Leaf& leaf) {
        return normalised(field) == normalised(leaf.is_array ? leaf.path + "_0" : leaf.path);
      });
    };
    header_ = find_header(reader_, file_.path, names_member, fields_of(type_).size());
    match_columns();
    reader_ = reader_.continued_in(text_);
    table_.lines.reserve(text_.own_line_count());
    for (KeyColumn& key : table_.keys) reserve_large(key.values, text_.own_line_count());
    int64_t commented_out = INT64_MAX;
    while (next_unusual_row()) {
      const Marked kind = reader_.is_marked() ? judge_marked_row() : Marked::Data;
      if (kind == Marked::Data) read_row();
      if (kind == Marked::CommentedOut) commented_out = std::min(commented_out, reader_.line());
    }
    if (commented_out = ranks_.least(commented_out); commented_out != INT64_MAX)
      file_.note(
          fmt::format("line {} and any like it are left out, as rows that have been commented out",
                      commented_out));
    table_.rows.resize(table_.lines.size());
    table_.slices = cluster::slices_of_sizes(ranks_, std::ssize(table_.lines));
    return std::move(table_);
  }

 private:
  enum class Marked { Data, CommentedOut, Comment };

  void match_columns() {
    members_ = MemberColumns(type_, ValueRules::of_table(type_, file_), header_);
    table_.absent = members_.absent();
    if (may_have_entries(type_)) entry_ = header_.find(kEntryColumn);
    for (size_t field = 0; field < header_.names.size() && type_.kind == ir::Type::Kind::Place;
         ++field) {
      const bool is_member = members_.has(field);
      constexpr size_t kMostUnlikelyKeys = 12;
      if (!is_key_name(file_, type_, header_.names[field]) &&
          (is_member || field >= kMostUnlikelyKeys))
        continue;
      key_fields_.push_back(field);
      table_.keys.push_back({header_.names[field], is_member, field < 2});
    }
    if (const std::optional<size_t> field = file_.needs_ids && type_.kind == ir::Type::Kind::Agent
                                                ? find_id_column(file_, type_, header_.names)
                                                : std::nullopt) {
      key_fields_.push_back(*field);
      table_.keys.push_back({header_.names[*field], members_.has(*field)});
    }
    DelimitedReader first = reader_;
    has_numbered_rows_ = !key_fields_.empty() && first.next() &&
                         key_fields_[0] < first.fields().size() &&
                         parse_real(first.fields()[key_fields_[0]]);
  }

  /// Reads the plain lines, and stops at the first row that needs the full rules.
  bool next_unusual_row() {
    int64_t line = reader_.line();
    reader_.skip_while([&](std::string_view text) { return read_plain_line(text, ++line); });
    return reader_.next_with_marked();
  }

  bool read_plain_line(std::string_view text, int64_t line) {
    ir::Cell entry;
    if (!split_plain_line(text, reader_.delimiter(), plain_) ||
        plain_.size() != header_.names.size() ||
        (entry_ && !parse_plain_value(plain_[*entry_], ir::Scalar::Int, entry)) ||
        !members_.read_plain(plain_, table_.rows))
      return false;
    if (entry_) table_.entries.push_back(static_cast<int32_t>(entry.integer));
    for (size_t i = 0; i < key_fields_.size(); ++i)
      table_.keys[i].values.emplace_back(plain_[key_fields_[i]]);
    table_.lines.push_back(line);
    return true;
  }

  /// A row that starts with '#' or '%' is data if its members' fields hold values.
  Marked judge_marked_row() const {
    if (reader_.starts_with_error_value()) return Marked::Data;
    const Fields& fields = reader_.fields();
    // Between blanks, a mark that stands alone is no field.
    const bool is_mark_apart = reader_.is_between_blanks() && fields[0].size() == 1;
    if (fields.size() > header_.names.size() ||
        (is_mark_apart && fields.size() < header_.names.size()))
      return Marked::Comment;
    const size_t valid = members_.valid_in(reader_);
    const bool is_number = parse_real(trim(std::string_view(fields[0]).substr(1))).has_value();
    if (members_.has(0) || (is_number && has_numbered_rows_))
      return is_number && valid + 1 >= members_.size() ? Marked::CommentedOut : Marked::Comment;
    return valid > 0 && 2 * valid >= members_.size() ? Marked::Data : Marked::Comment;
  }

  void read_row() {
    const Fields& fields = reader_.fields();
    if (fields.size() > header_.names.size())
      throw reader_.error("this row has {} fields, but the header has {}", fields.size(),
                          header_.names.size());
    members_.read(reader_, table_);
    if (entry_)
      table_.entries.push_back(
          static_cast<int32_t>(reader_.value(*entry_, ir::Scalar::Int, "'timestep'").integer));
    for (size_t i = 0; i < key_fields_.size(); ++i)
      table_.keys[i].values.push_back(key_fields_[i] < fields.size() ? fields[key_fields_[i]] : "");
    table_.lines.push_back(reader_.line());
  }

  const InputFile& file_;
  const ir::Type& type_;
  const cluster::Communicator& ranks_;
  SlicedText text_;
  DelimitedReader reader_;
  Header header_;
  TableFile table_;
  MemberColumns members_;
  std::vector<std::string_view> plain_;
  bool has_numbered_rows_ = false;
  std::optional<size_t> entry_;
  std::vector<size_t> key_fields_;
};

}  // namespace

TableFile read_csv_table(const InputFile& file, const ir::Type& type,
                         const cluster::Communicator& ranks) {
  return CsvReader(file, type, ranks).read();
}

}  // namespace absim::readers
