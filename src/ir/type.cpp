#include "ir/type.h"

#include <algorithm>

#include "support/strings.h"

namespace absim::ir {
namespace {

TypePtr scalar_type(Type::Kind kind, const char* name, Scalar scalar) {
  return std::make_shared<Type>(Type{.kind = kind, .name = name, .leaves = {{.scalar = scalar}}});
}

const Type& innermost(const Type& type) {
  return type.kind == Type::Kind::Array ? innermost(*type.element) : type;
}

TypePtr make_vector(int length) {
  Type type{.kind = Type::Kind::Vector, .name = "float" + std::to_string(length), .length = length};
  for (int i = 0; i < length; ++i) type.add_member(std::string(1, "xyz"[i]), float_type());
  return std::make_shared<Type>(std::move(type));
}

}  // namespace

const Type::Member* Type::find_member(const std::string& member_name) const {
  const auto found = std::ranges::find(members, member_name, &Member::name);
  return found == members.end() ? nullptr : &*found;
}

void Type::add_member(const std::string& member_name, const TypePtr& type) {
  members.push_back({member_name, type, static_cast<int>(leaves.size())});
  for (Leaf leaf : type->leaves) {
    leaf.path = leaf.path.empty() ? member_name : member_name + "." + leaf.path;
    leaves.push_back(std::move(leaf));
  }
}

bool Type::holds_references() const {
  return std::ranges::any_of(leaves, [](const Leaf& leaf) { return leaf.referent >= 0; });
}

int64_t Type::size() const {
  int64_t total = 0;
  for (const Leaf& leaf : leaves) total += leaf.length;
  return total;
}

TypePtr void_type() {
  static const TypePtr type = std::make_shared<Type>(Type{.name = "void"});
  return type;
}

TypePtr bool_type() {
  static const TypePtr type = scalar_type(Type::Kind::Bool, "bool", Scalar::Bool);
  return type;
}

TypePtr int_type() {
  static const TypePtr type = scalar_type(Type::Kind::Int, "int", Scalar::Int);
  return type;
}

TypePtr long_type() {
  static const TypePtr type = scalar_type(Type::Kind::Long, "long", Scalar::Long);
  return type;
}

TypePtr id_type() {
  static const TypePtr type = std::make_shared<Type>(*long_type());
  return type;
}

TypePtr float_type() {
  static const TypePtr type = scalar_type(Type::Kind::Float, "float", Scalar::Float64);
  return type;
}

TypePtr vector_type(int length) {
  static const TypePtr two = make_vector(2);
  static const TypePtr three = make_vector(3);
  return length == 2 ? two : three;
}

TypePtr reference_type(const std::string& referent_name, int referent) {
  return std::make_shared<Type>(Type{.kind = Type::Kind::Reference,
                                     .name = "ref " + referent_name,
                                     .leaves = {{.scalar = Scalar::Long, .referent = referent}}});
}

TypePtr none_type() {
  static const TypePtr type = scalar_type(Type::Kind::Reference, "none", Scalar::Long);
  return type;
}

TypePtr enum_type(const std::vector<std::string>& enumerators) {
  auto type = std::make_shared<Type>(*int_type());
  type->length = static_cast<int>(enumerators.size());
  type->leaves[0].enumerators = enumerators;
  return type;
}

TypePtr array_type(const TypePtr& element, int length) {
  std::string name = element->name;
  name.insert(std::min(name.find('['), name.size()), "[" + std::to_string(length) + "]");
  Type type{.kind = Type::Kind::Array,
            .name = name,
            .leaves = element->leaves,
            .element = element,
            .length = length};
  for (Leaf& leaf : type.leaves) {
    leaf.length *= length;
    leaf.is_array = true;
  }
  return std::make_shared<Type>(std::move(type));
}

TypePtr bound_array_type(const TypePtr& element, int length_constant) {
  auto type = std::make_shared<Type>(*array_type(element, 1));
  type->name = element->name + "[]";
  type->length_constant = length_constant;
  return type;
}

std::string array_length_error(const Type& element, int64_t length) {
  if (length < 1) return "an array needs at least 1 element, not " + std::to_string(length);
  if (length * element.size() <= kLargestArray) return "";
  return "an array holds at most " + with_commas(kLargestArray) + " numbers";
}

std::vector<Field> fields_of(const Type& record) {
  std::vector<Field> fields;
  for (const Type::Member& member : record.members) {
    const bool is_array = member.type->kind == Type::Kind::Array;
    const Type& inner = innermost(*member.type);
    if (!inner.is_record()) {
      fields.push_back({member.name, member.first_leaf, static_cast<int>(inner.leaves.size()),
                        !is_array && inner.kind != Type::Kind::Vector});
      continue;
    }
    for (const Field& field : fields_of(inner)) {
      fields.push_back({member.name + "." + field.name, member.first_leaf + field.first_leaf,
                        field.leaves, field.is_scalar && !is_array});
    }
  }
  return fields;
}

}  // namespace absim::ir
