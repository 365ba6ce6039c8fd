// One IR function while it is being lowered, with the calls that are inlined into it.
#pragma once

#include <initializer_list>
#include <map>
#include <set>

#include "frontend/sema/symbols.h"
#include "ir/builder.h"

namespace absim::frontend {

/// Where code runs, which decides what it may do.
enum class Context {
  Constant,
  Setup,   // main, before simulate
  Finish,  // main, after it
  Sequential,
  Step,
  Handler,
  Creation,   // a function given to `create`
  Rule,       // a merge function or a conflict rule
  Statistic,  // the expression of a statistic
  Any,        // a function that nothing calls, lowered only to be checked
};

/// One call of a function of the model.
struct Activation {
  struct Loop {
    int exit;
    int next;
  };

  const ast::Function* function = nullptr;
  std::vector<std::map<std::string, Value>> scopes{1};
  std::vector<Loop> loops;
  Value result;
  int label = -1;  // which `return` leaves
};

/// What `claim` or `pair_with` has asked for, in variables of the outermost block.
struct Claim {
  SourceRange range;
  int population = -1;  // of the target
  bool is_pairing = false;
  Expr target;  // as a reference; -1 until the call, which assigns it last
  Expr room;
  Expr priority;
};

/// The agent or place that a step function is running for.
struct Stepped {
  ir::Step* step = nullptr;
  Value self;
  Value out;
  std::set<int> written;  // columns
  Expr moved_at;          // the location of the last assignment to the position
  Expr appended;          // how many births and records so far
  Expr sent;              // how many events so far, and in a handler how many draws too

  // What `migrate` asked for.
  int destination_type = -1;
  Expr asks;
  Expr priority;
  Value destination;

  std::optional<Claim> claim;
  std::vector<int> before;  // steps that prepare its random choices
};

/// The key of the next random draw.
struct Randomness {
  Expr id;
  Expr stream;
  Expr draws;
};

class FunctionLowering : public ir::Builder {
 public:
  FunctionLowering(Symbols& symbols, ir::Function& function, Context context);

  Symbols& symbols;
  Context context;
  const Scalar real;
  std::vector<Activation> calls{1};
  Stepped stepped;
  Randomness randomness;
  bool is_recursive = false;
  bool abandoned = false;  // a statement was skipped after an error
  int depth = 0;
  std::map<Scalar, int> scratch_columns;  // that its statistics have taken

  /// The invariant ends of loop counters that start at 0 or above, which spare index checks.
  std::map<int, Expr> counter_ends;
  /// By the variable that holds a vertex: its row, where that is known without a search.
  std::map<int, Expr> rows_of_vertices;

  ir::Program& program() { return symbols.program; }
  Activation& call() { return calls.back(); }
  bool on_device() const { return context >= Context::Step && context != Context::Any; }
  [[noreturn]] void fail(SourceRange range, const std::string& message,
                         const std::string& hint = {});

  /// Fails unless the code runs in one of the `allowed` contexts, which `where` names.
  void require(const ast::Name& what, std::initializer_list<Context> allowed,
               const std::string& where);

  Scalar scalar_of(const ir::Leaf& leaf) const;
  Expr number(double value) const { return ir::number(real, value); }
  Expr number(const Expr& value) const { return ir::convert(real, value); }

  /// Faults unless the condition holds. The message has {} for `value`, and perhaps {limit}.
  void check(const Expr& condition, const std::string& message, const Expr& value,
             const Expr& location, const Expr& limit = nullptr);
  Expr location(SourceRange range) { return ir::integer(symbols.location(range)); }

  /// Converts between references and their agents, and an integer to any number type. A long that
  /// does not fit in an int is a fault when the model runs. Any other mismatch is an error.
  Value converted(Value value, const TypePtr& type);

  /// New variables, as zeros or as a copy.
  Value fresh(const std::string& name, const TypePtr& type);
  Value fresh(const std::string& name, const Value& value);

  /// New variables that the model has given no value. They are zeros, and any agent or place among
  /// them is none of those that exist.
  Value unset(const std::string& name, const TypePtr& type);

  /// False if the place is sure to be one that exists.
  bool may_be_unset(const Value& place) const;

  /// The value as it is now, whatever is assigned later. Copies only what might change.
  Value frozen(const std::string& name, Value value);
  void store(const Value& target, Value source);

  /// Brings a name into the innermost scope. A function cannot change its caller's variables,
  /// so a `borrowed` argument is not copied unless it is assigned.
  void bind(const ast::Name& name, const Value& value, bool borrowed = false);
  void define(const ast::Name& name, Value value);
  const Value* find(const std::string& name) const;
  std::vector<std::string> visible_names() const;

 private:
  Expr fresh_leaf(const std::string& name, const ir::Leaf& leaf, const Expr& initial);
  bool may_change(const Expr& expr, bool globals_only = false) const;
  bool is_assignable(const Expr& target) const;
  bool is_stored(const Expr& expr) const;
  void note_write(const Expr& target, const Expr& source, SourceRange range);

  std::set<int> mutable_;
  std::set<int> copies_of_stored_;  // variables, for `is_stored`
};

/// Names declared while this lives end with it.
class NameScope {
 public:
  explicit NameScope(FunctionLowering& lowering) : lowering_(lowering) {
    lowering.call().scopes.emplace_back();
  }
  ~NameScope() { lowering_.call().scopes.pop_back(); }
  NameScope(const NameScope&) = delete;
  NameScope& operator=(const NameScope&) = delete;

 private:
  FunctionLowering& lowering_;
};

/// Bounds the recursion of lowering itself, which inlining multiplies.
class Nesting {
 public:
  Nesting(FunctionLowering& lowering, SourceRange range);
  ~Nesting() { --lowering_.depth; }
  Nesting(const Nesting&) = delete;
  Nesting& operator=(const Nesting&) = delete;

 private:
  FunctionLowering& lowering_;
};

}  // namespace absim::frontend
