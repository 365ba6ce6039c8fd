// The syntax tree of a model: what was written, before names and types mean anything.
#pragma once

#include <optional>
#include <set>
#include <string>
#include <vector>

#include "support/source.h"

namespace absim::ast {

struct Name {
  std::string text;
  SourceRange range;
};

struct Expr {
  enum class Kind {
    Bool,         // integer
    Int,          // integer
    Long,         // integer
    Float,        // number
    String,       // name
    Variable,     // name
    Unary,        // name operands[0]
    Binary,       // operands[0] name operands[1]
    Conditional,  // operands[0] ? operands[1] : operands[2]
    Call,         // name(operands)
    Member,       // operands[0].name
    Index,        // operands[0][operands[1]]
    Record,       // name { labels: operands }; integer is 1 if `..` leaves the other members zero
    List,         // { operands }
    Selection,  // TYPE NAME and clauses; the first two labels are those, then one for each operand
  };

  Kind kind = Kind::Int;
  SourceRange range;
  Name name;
  int64_t integer = 0;
  double number = 0;
  std::vector<Expr> operands;
  std::vector<Name> labels;
  int height = 1;

  /// Of a Selection: what follows ":", "if", "by" or "of", or null.
  const Expr* clause(const std::string& word) const {
    for (size_t i = 0; i < operands.size(); ++i) {
      if (labels[i + 2].text == word) return &operands[i];
    }
    return nullptr;
  }
};

/// `TYPE name[size] = value`: a member, parameter, local or top-level variable.
struct Variable {
  Name qualifier;  // position, capacity, from, until, at, param, global, input, env, or empty
  Name type;
  Name name;
  bool is_array = false;
  std::optional<Expr> size;
  std::optional<Expr> value;
  std::vector<Expr> inner_sizes;  // of an array of arrays
};

/// A step function, or `repeat(count) { body } until (condition)` with one or both of those.
struct ScheduleEntry {
  Name step;
  std::optional<Expr> placement;
  bool is_repeat = false;
  std::optional<Expr> count;
  std::optional<Expr> condition;
  std::vector<ScheduleEntry> body;
};

struct Stmt {
  enum class Kind {
    Declare,   // variable
    Assign,    // exprs[0] op= exprs[1]
    Evaluate,  // exprs[0]
    Block,     // body
    If,        // exprs[0], body[0], perhaps body[1]
    While,     // exprs[0], body[0]
    For,       // variable : exprs[0], body[0]
    Break,
    Continue,
    Return,     // perhaps exprs[0]
    Simulate,   // exprs, with labels if it is of events; schedule
    Conflicts,  // exprs: environment, radius, rule
  };

  Kind kind = Kind::Block;
  SourceRange range;
  Name op;  // of a compound assignment, without its '='
  std::vector<Expr> exprs;
  std::vector<Stmt> body;
  std::optional<Variable> variable;
  std::vector<Name> labels;
  std::vector<ScheduleEntry> schedule;
};

struct Function {
  enum class Kind { Plain, Step, Sequential, Handler };

  Kind kind = Kind::Plain;
  Name result;
  Name name;
  std::vector<Variable> parameters;
  Name out;
  std::vector<Stmt> body;
  /// Every name that an assignment in the body starts with. Other variables never change.
  std::set<std::string> assigned;
};

struct Record {
  enum class Kind { Struct, Agent, Place };

  Kind kind = Kind::Struct;
  // These are otherwise structs.
  bool is_event = false;
  bool is_message = false;
  /// An enum is an int, and each of these is a constant of the model.
  std::vector<std::string> enumerators;
  enum class Network { None, Undirected, Directed, Groups };
  Network network = Network::None;
  Name name;
  std::vector<Variable> members;
};

struct Environment {
  struct Setting {
    Name key;
    Expr value;
  };

  SourceRange range;
  std::vector<Setting> settings;
};

struct Model {
  std::vector<Record> records;
  std::vector<Variable> variables;  // the array of a graph environment is among them
  std::vector<Function> functions;
  std::optional<Environment> environment;
};

}  // namespace absim::ast
