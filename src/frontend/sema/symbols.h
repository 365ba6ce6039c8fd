// A model's top-level names. Declarations come in any order, so each is resolved on first use.
#pragma once

#include <functional>
#include <map>
#include <optional>

#include "binding/options.h"
#include "frontend/parse/ast.h"
#include "frontend/parse/diagnostics.h"
#include "frontend/sema/value.h"
#include "ir/program.h"

namespace absim::frontend {

/// A value known before the run, in full precision: one column for each leaf.
struct Constant {
  TypePtr type;
  std::vector<ir::Column> leaves;
};

class Symbols {
 public:
  Symbols(const ast::Model& syntax, const Options& options, Diagnostics& diagnostics,
          ir::Program& program);

  const ast::Model& syntax;
  const Options& options;
  Diagnostics& diagnostics;
  ir::Program& program;

  /// Resolves every declaration, so that unused ones are checked too.
  void resolve_all();

  bool is_type(const std::string& name) const;
  TypePtr type(const ast::Name& name);
  TypePtr array_of(const TypePtr& element, int64_t length, SourceRange range);

  /// Null for an array whose length follows from its value.
  TypePtr declared_type(const ast::Variable& variable);

  bool is_variable(const std::string& name) const { return variables_.contains(name); }
  Value variable(const ast::Name& name, Scalar real);
  std::vector<std::string> variable_names() const;
  const ast::Variable* environment_array() const { return environment_array_; }
  const ir::Space& space();

  std::vector<const ast::Function*> functions(const std::string& name) const;
  std::vector<std::string> function_names() const;

  // These add to the model the first time that they are asked.
  int global(const std::string& name, bool is_constant, const std::function<ir::Column()>& values);
  int column(int population, const ir::ColumnSpec& spec);
  int fault(const std::string& message, Scalar value);
  int location(SourceRange range);

  /// The file that the scenario names for an input, if any.
  std::optional<readers::InputFile> input(const std::string& name);
  /// For an input that may have several.
  std::vector<std::string> input_paths(const std::string& name);
  /// The table of this name that the environment's reader has made, if any.
  const ir::NamedTable* sheet(const std::string& name);

  /// Recursive functions, by declaration and by what they were lowered for.
  std::map<std::pair<const ast::Function*, int>, int> outlined;
  std::set<const ast::Function*> reached;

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

  std::map<std::string, Lazy<ast::Record, TypePtr>> records_;
  std::map<std::string, Lazy<ast::Variable, Constant>> variables_;
  Lazy<ast::Environment, bool> environment_;
  Lazy<ast::Expr, bool> roads_;
  const ast::Variable* environment_array_ = nullptr;
  std::map<std::string, int> populations_;
  std::map<std::string, int> globals_;
  int depth_ = 0;
};

/// The storage of element `offset` of a global.
Expr global_element(const ir::Program& program, int global, const Expr& offset = ir::integer(0));

}  // namespace absim::frontend
