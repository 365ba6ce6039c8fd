// The one set of rules by which a text or a number becomes the value of a member. Tables, edges,
// rasters, params and the values that Python passes all go by them.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "io/readers/input_file.h"
#include "ir/network.h"
#include "ir/type.h"

namespace absim::readers {

/// The usual ways to write that there is no value, and those of the key `missing`.
class MissingValues {
 public:
  explicit MissingValues(const InputFile& file);

  bool has(std::string_view text) const;
  bool has(double number) const;
  bool has_numbers() const { return !numbers_.empty(); }

 private:
  std::vector<std::string> words_;
  std::vector<double> numbers_;
};

struct MemberValue {
  enum class Kind {
    Given,
    Default,  // the member's, which depends on the params
    Name,     // of the agent or place that a reference leads to
  };

  ir::Cell cell;
  Kind kind = Kind::Given;
};

class ValueRules {
 public:
  ValueRules(ir::Leaf leaf, const InputFile& file);

  /// One for each leaf.
  static std::vector<ValueRules> of_table(const ir::Type& type, const InputFile& file);
  static std::vector<ValueRules> of_edges(const ir::Network& network, const InputFile& file);

  const ir::Leaf& leaf() const { return leaf_; }

  /// For absim's own result files, in which NaN and any int of an enum are what the model had.
  void take_verbatim() { is_verbatim_ = true; }

  // These give nothing if the member cannot take the value.
  std::optional<MemberValue> read(std::string_view text) const;
  std::optional<MemberValue> read(double number) const;
  std::optional<MemberValue> read(int64_t whole) const;

  /// True if a finite number that fits the leaf's scalar needs no other check.
  bool takes_any_number() const {
    return !missing_.has_numbers() && (leaf_.enumerators.empty() || is_verbatim_);
  }

  /// True if NaN stands for itself.
  bool keeps_nan() const { return is_real(leaf_.scalar) && (is_verbatim_ || !leaf_.default_value); }

  /// "a number" or "one of WELL, ILL", for messages.
  std::string expectation() const;

  /// What is wrong with a `text` that cannot be read, to follow the member's name in a message.
  std::string complaint(std::string_view text) const;

 private:
  std::optional<MemberValue> when_missing() const;
  std::optional<MemberValue> within_enum(std::optional<ir::Cell> cell) const;

  ir::Leaf leaf_;
  MissingValues missing_;
  std::string option_;               // that adds to the missing values
  std::optional<int32_t> open_end_;  // for the start or end of an edge: what stands for none
  bool may_have_default_ = true;
  bool is_verbatim_ = false;
};

}  // namespace absim::readers
