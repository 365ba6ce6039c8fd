// Tables in delimited text, whose header names the columns.

#include <algorithm>

#include "io/readers/delimited.h"
#include "io/readers/place_order.h"
#include "io/readers/table_file.h"
#include "io/readers/text_value.h"

namespace absim::readers {
namespace {

/// "pos.x", "pos_x" and "Pos X" are one name, and so are "next[0]" and "next_0".
std::string normalised(std::string_view name) {
  std::string result = lower_case(name);
  std::erase(result, ']');
  std::ranges::replace_if(
      result, [](char c) { return c == '.' || c == '[' || c == ' '; }, '_');
  return result;
}

class CsvReader {
 public:
  CsvReader(const InputFile& file, const ir::Type& type)
      : file_(file),
        type_(type),
        text_(read_text_file(file.path)),
        reader_(file.path, text_),
        table_(type) {}

  TableFile read() {
    find_header();
    match_columns();
    int64_t commented_out = 0;
    while (reader_.next_with_marked()) {
      const Marked kind = reader_.is_marked() ? judge_marked_row() : Marked::Data;
      if (kind == Marked::Data) read_row();
      if (kind == Marked::CommentedOut && commented_out++ == 0)
        file_.note(fmt::format(
            "line {} and any like it are left out, as rows that have been commented out",
            reader_.line()));
    }
    table_.rows.resize(table_.lines.size());
    return std::move(table_);
  }

 private:
  /// Where one number of a member stands.
  struct Source {
    int leaf;
    size_t field;
    std::string what;
  };

  enum class Marked { Data, CommentedOut, Comment };

  ptrdiff_t members_named(const Fields& row) const {
    return std::ranges::count_if(row, [&](const std::string& field) {
      return std::ranges::any_of(type_.leaves, [&](const ir::Leaf& leaf) {
        return normalised(field) == normalised(leaf.is_array ? leaf.path + "_0" : leaf.path);
      });
    });
  }

  /// Of the first rows, the one that names the most members, in the fewest words, is the header.
  void skip_titles() {
    DelimitedReader ahead = reader_;
    std::pair<ptrdiff_t, ptrdiff_t> best = {1, PTRDIFF_MIN};
    for (int row = 0; row <= kMostTitleRows && !parse_real(ahead.fields().front()); ++row) {
      const std::pair fit(members_named(ahead.fields()), -std::ssize(ahead.fields()));
      if (fit > best) reader_ = ahead;
      best = std::max(best, fit);
      const bool is_whole = fit.first >= std::ssize(fields_of(type_)) && !ahead.is_between_blanks();
      if (is_whole || !ahead.next_after_title()) return;
    }
  }

  void find_header() {
    if (!reader_.next())
      throw bad_file(file_.path, 0, "the file is empty; it needs a header that names the columns");
    const DelimitedReader first = reader_;
    skip_titles();
    header_ = reader_.fields();
    header_line_ = reader_.line();
    // NumPy writes the header as a comment, and a first column may be called "#".
    if (members_named(header_) == 0 && members_named(first.last_comment()) > 0) {
      header_ = first.last_comment();
      reader_ = first.rewound();
      for (DelimitedReader ahead = reader_;
           ahead.next_with_marked() && ahead.line() < first.line();)
        reader_ = ahead;
      header_line_ = reader_.line();
    }
    if (has_row_names()) header_.insert(header_.begin(), "");
  }

  /// R's write.table gives each row a name, and the header nothing above them.
  bool has_row_names() const {
    int64_t rows = 0;
    for (DelimitedReader below = reader_; below.next();) {
      const bool is_named =
          below.starts_with_quote() || below.fields()[0] == std::to_string(rows + 1);
      if (!is_named || below.fields().size() != header_.size() + 1) return false;
      ++rows;
    }
    return rows > 0;
  }

  std::optional<size_t> find_column(const std::string& name) const {
    for (const bool exactly : {true, false}) {
      const auto matches = [&](const std::string& other) {
        return exactly ? other == name : normalised(other) == normalised(name);
      };
      const auto count = std::ranges::count_if(header_, matches);
      if (count > 1)
        throw bad_file(file_.path, header_line_, "there are {} columns named '{}'", count, name);
      if (count == 1) return std::ranges::find_if(header_, matches) - header_.begin();
    }
    return std::nullopt;
  }

  void match_columns() {
    for (const ir::Field& member : fields_of(type_)) {
      for (int index = member.first_leaf; index < member.first_leaf + member.leaves; ++index)
        match_leaf(index);
    }
    if (may_have_entries(type_)) entry_ = find_column(kEntryColumn);
    for (size_t field = 0; field < header_.size() && type_.kind == ir::Type::Kind::Place; ++field) {
      const bool is_member = std::ranges::count(sources_, field, &Source::field) > 0;
      constexpr size_t kMostUnlikelyKeys = 12;
      if (!is_key_name(file_, type_, header_[field]) && (is_member || field >= kMostUnlikelyKeys))
        continue;
      key_fields_.push_back(field);
      table_.keys.push_back({header_[field], is_member, field < 2});
    }
  }

  void match_leaf(int index) {
    const ir::Leaf& leaf = type_.leaves[index];
    for (int i = 0; i < leaf.length; ++i) {
      const std::string name = leaf.is_array ? fmt::format("{}[{}]", leaf.path, i) : leaf.path;
      const std::optional<size_t> field = find_column(name);
      if (!field) {
        throw bad_file(file_.path, header_line_,
                       "the header has no column '{}', which {} needs; it has {}", name, type_.name,
                       excerpt(join(header_, ", ")));
      }
      sources_.push_back({index, *field, "'" + name + "'"});
    }
  }

  /// A row that starts with '#' or '%' is data if its members' fields hold values.
  Marked judge_marked_row() const {
    if (reader_.starts_with_error_value()) return Marked::Data;
    const Fields& fields = reader_.fields();
    // Between blanks, a mark that stands alone is no field.
    const bool is_mark_apart = reader_.is_between_blanks() && fields[0].size() == 1;
    if (fields.size() > header_.size() || (is_mark_apart && fields.size() < header_.size()))
      return Marked::Comment;
    const auto holds_value = [&](const Source& source) {
      return reader_.try_value(source.field, type_.leaves[source.leaf].scalar).has_value();
    };
    const auto valid = std::ranges::count_if(sources_, holds_value);
    const bool is_first_a_member = std::ranges::count(sources_, 0, &Source::field) > 0;
    const bool is_number = parse_real(trim(std::string_view(fields[0]).substr(1))).has_value();
    if (is_first_a_member || (is_number && !table_.keys.empty() && !table_.keys[0].values.empty() &&
                              parse_real(table_.keys[0].values[0])))
      return is_number && valid + 1 >= std::ssize(sources_) ? Marked::CommentedOut
                                                            : Marked::Comment;
    return valid > 0 && 2 * valid >= std::ssize(sources_) ? Marked::Data : Marked::Comment;
  }

  void read_row() {
    const Fields& fields = reader_.fields();
    if (fields.size() > header_.size())
      throw reader_.error("this row has {} fields, but the header has {}", fields.size(),
                          header_.size());
    for (const Source& source : sources_) {
      ir::Column& column = table_.rows.columns[source.leaf];
      column.push(reader_.value(source.field, column.type(), source.what));
    }
    if (entry_)
      table_.entries.push_back(
          static_cast<int32_t>(reader_.value(*entry_, ir::Scalar::Int, "'timestep'").integer));
    for (size_t i = 0; i < key_fields_.size(); ++i)
      table_.keys[i].values.push_back(key_fields_[i] < fields.size() ? fields[key_fields_[i]] : "");
    table_.lines.push_back(reader_.line());
  }

  const InputFile& file_;
  const ir::Type& type_;
  std::string text_;
  DelimitedReader reader_;
  TableFile table_;
  Fields header_;
  int64_t header_line_ = 0;
  std::vector<Source> sources_;
  std::optional<size_t> entry_;
  std::vector<size_t> key_fields_;
};

}  // namespace

TableFile read_csv_table(const InputFile& file, const ir::Type& type) {
  return CsvReader(file, type).read();
}

}  // namespace absim::readers
