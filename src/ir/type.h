// The types of the language, and how each flattens into leaves.
//
// The IR knows only scalars and arrays of scalars. A float2 is two leaves, a struct is its members'
// leaves, and an array of structs is an array for each leaf. An agent's leaves are its columns.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "ir/column.h"
#include "ir/expr.h"

namespace absim::ir {

struct Leaf {
  std::string path;             // from the type's root: "pos.x"
  Scalar scalar = Scalar::Int;  // Float64 stands for `float` in either precision
  int length = 1;
  bool is_array = false;
  int referent = -1;  // of a reference: the population
  std::vector<std::string> enumerators;
  Expr default_value;  // an invariant in full precision, if the member is declared with one
  /// True if it tells which agent or place a value is. It is -1 in a value that is none of them.
  bool is_identity = false;
};

struct Type;
using TypePtr = std::shared_ptr<const Type>;

struct Type {
  enum class Kind { Void, Bool, Int, Long, Float, Vector, Reference, Array, Struct, Agent, Place };

  struct Member {
    std::string name;
    TypePtr type;
    int first_leaf = 0;
  };

  Kind kind = Kind::Void;
  std::string name;  // types of the same name are the same type
  std::vector<Leaf> leaves;
  std::vector<Member> members;
  TypePtr element;      // Array
  int length = 0;       // Array and Vector; for an Int, the number of values of its enum
  int population = -1;  // Agent and Place
  /// For an array whose length is known only when the run starts: the constant that holds it.
  /// `length` and the leaves are then those of one element.
  int length_constant = -1;

  bool is_integer() const { return kind == Kind::Int || kind == Kind::Long; }
  bool is_number() const { return is_integer() || kind == Kind::Float; }
  bool is_scalar() const { return is_number() || kind == Kind::Bool; }
  /// Of a Reference: the population. The type of `none` has -1.
  int referent() const { return leaves[0].referent; }
  bool holds_references() const;
  bool is_record() const { return kind >= Kind::Struct; }
  const Member* find_member(const std::string& member_name) const;
  void add_member(const std::string& member_name, const TypePtr& type);

  /// How many scalars a value holds.
  int64_t size() const;
};

TypePtr void_type();
TypePtr bool_type();
TypePtr int_type();
TypePtr long_type();
/// The type of `id(agent)`: a long that counts as an int in arithmetic with ints. Models hash ids
/// with arithmetic that must wrap at 32 bits.
TypePtr id_type();
TypePtr float_type();
TypePtr vector_type(int length);
/// A reference holds an id plus one, so that zero is an empty one.
TypePtr reference_type(const std::string& referent_name, int referent);
TypePtr none_type();
/// An int by any other measure.
TypePtr enum_type(const std::vector<std::string>& enumerators);
TypePtr array_type(const TypePtr& element, int length);
TypePtr bound_array_type(const TypePtr& element, int length_constant);

/// The most scalars that an array may hold.
constexpr int64_t kLargestArray = int64_t{1} << 28;

/// Why there can be no array of this length, or nothing.
std::string array_length_error(const Type& element, int64_t length);

/// A member as files hold it: a scalar, vector or array, whose leaves interleave in each row.
struct Field {
  std::string name;  // "home.pos" for a member of a member
  int first_leaf = 0;
  int leaves = 1;
  bool is_scalar = true;
};

std::vector<Field> fields_of(const Type& record);

}  // namespace absim::ir
