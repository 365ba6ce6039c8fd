// A model's top-level names. Declarations come in any order, so each is resolved on first use.
#pragma once

#include <functional>
#include <map>
#include <optional>

#include "frontend/parse/ast.h"
#include "frontend/parse/diagnostics.h"
#include "frontend/sema/static_values.h"
#include "frontend/sema/value.h"
#include "ir/program.h"

namespace absim::frontend {

class Symbols;
struct Library;

/// Declarations hold code, such as the value of a constant. These functions lower it.
struct DeclarationLowering {
  Value (*variable)(Symbols&, const ast::Variable&);
  Value (*constant)(Symbols&, const ast::Expr&, const TypePtr&);
  int32_t (*array_length)(Symbols&, const ast::Expr&);
  ir::SpaceDeclaration (*environment)(Symbols&, const ast::Environment&);
  void (*readers)(Symbols&, const ast::Environment&);
};

class Symbols {
 public:
  Symbols(const ast::Model& syntax, const Library& library, DeclarationLowering lowering,
          StaticValues& static_values, Diagnostics& diagnostics, ir::Program& program);

  const ast::Model& syntax;
  const Library& library;  // the built-in functions and queries
  Diagnostics& diagnostics;
  ir::Program& program;

  /// Resolves every declaration, so that unused ones are checked too.
  void resolve_all();

  bool is_type(const std::string& name) const;
  TypePtr type(const ast::Name& name);
  TypePtr array_of(const TypePtr& element, int64_t length, SourceRange range);

  /// Of an array, or else the variable's own type.
  TypePtr element_type(const ast::Variable& variable);
  TypePtr reference_to(int population);

  /// Null for an array whose length follows from its value.
  TypePtr declared_type(const ast::Variable& variable);

  bool is_variable(const std::string& name) const { return variables_.contains(name); }
  Value variable(const ast::Name& name, Scalar real);
  std::vector<std::string> variable_names() const;
  const ast::Variable* environment_array() const { return environment_array_; }
  const ir::SpaceDeclaration& space();

  /// Puts the environment's readers in the prologue, ahead of whatever uses their tables.
  void declare_readers();

  /// The value of an invariant int or bool, which thereby becomes part of the program.
  int32_t static_value(const Expr& invariant);

  /// A literal, or for an array whose length the run decides, a constant.
  Expr length_of(const ir::Type& array) const;

  std::vector<const ast::Function*> functions(const std::string& name) const;
  std::vector<std::string> function_names() const;

  // These add to the model the first time that they are asked.
  Expr global(const std::string& name, const std::function<Expr()>& make);
  Expr hidden_global(const std::string& name, Scalar type);  // one scalar, which starts as zero
  int column(int population, const ir::ColumnSpec& spec);
  int fault(const ir::FaultKind& kind);
  int location(SourceRange range);

  /// Recursive functions, by declaration and by what they were lowered for.
  std::map<std::pair<const ast::Function*, int>, int> outlined;
  std::set<const ast::Function*> reached;

  /// While the steps within a `repeat` are lowered: the global that counts its passes.
  Expr repetitions;

  /// By survey: the step that computes its expression, until surveys are joined.
  std::map<int, ir::Step> surveyed;

 private:
  template <typename Declaration, typename Result>
  struct Lazy {
    const Declaration* declaration = nullptr;
    std::optional<Result> result;
    bool resolving = false;
    bool failed = false;
  };

  template <typename Entry, typename Resolve>
  const auto& resolved(Entry& entry, const ast::Name& name, const Resolve& resolve);

  TypePtr record_type(const ast::Record& record);

  /// Of the type's last member.
  void set_defaults(const ast::Record& record, const ast::Expr& value, ir::Type& type);
  Expr in_single_precision(const Expr& array);

  DeclarationLowering lowering_;
  StaticValues& static_values_;
  std::map<int, Expr> static_constants_;  // the literals of those whose values were asked for

  std::map<std::string, Lazy<ast::Record, TypePtr>> records_;
  std::map<std::string, Lazy<ast::Variable, Value>> variables_;
  Lazy<ast::Environment, bool> environment_;
  Lazy<ast::Environment, bool> readers_;
  const ast::Variable* environment_array_ = nullptr;
  std::map<std::string, int> populations_;
  std::map<std::string, TypePtr> references_;  // by referent
  std::map<std::string, Expr> globals_;
  int depth_ = 0;
};

/// The global of an array in full precision ends in this, if the model's own precision is single.
constexpr std::string_view kPreciseSuffix = " (precise)";

}  // namespace absim::frontend
