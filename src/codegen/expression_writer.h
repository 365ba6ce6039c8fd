// IR expressions as OpenCL C, for one agent or for a vector of them.
#pragma once

#include "codegen/signature.h"
#include "codegen/variation.h"

namespace absim::codegen {

/// One version of a step function's body.
struct Variant {
  int lanes = 1;
  bool interior = false;     // no stencil offset leaves the line of the grid
  bool has_windows = false;  // the lines of stencils have been found, by kernels/stencil.cl
  bool is_bytewise = false;  // scalar code that the device's compiler is to vectorise over bytes
  bool rows_are_vertices = false;  // as on a lone rank, which holds the whole graph
  /// The Marks of the idle loops.
  std::map<const ir::Stmt*, std::string> marks_of_loops;
  bool draws_ahead = false;   // as in kernels/draws_ahead.cl
  bool is_compact = false;    // it takes large functions from kernels/calls.cl
  bool is_regrouped = false;  // these two as in Lanes
  bool searches_apart = false;
};

class ExpressionWriter {
 public:
  ExpressionWriter(const ir::Program& program, const ir::Step& step, const Variant& variant,
                   Signature& signature);

  const Variation variation;
  std::string
      active_lanes;  // the mask under which the next expressions run, unless it is all that live

  /// In the expression's own form: a scalar unless it is varying.
  std::string text(const ir::Expr& expr);

  /// As a vector whatever its form, or as a scalar if there is one lane.
  std::string wide(const ir::Expr& expr);
  /// A scalar condition, for all lanes.
  std::string as_mask(const std::string& condition) const;

  /// Its value in the lane numbered `lane`.
  std::string in_lane(const ir::Expr& expr);

  /// `yes` in the lanes of `mask` and `no` in the others.
  std::string blend(ir::Scalar type, const std::string& mask, const std::string& yes,
                    const std::string& no) const;

  const std::string& variable(int index);
  std::string column(int population, int column);
  bool is_varying(const ir::Expr& expr) const { return variation.of(expr) == Form::Varying; }
  bool is_uniform(const ir::Expr& expr) const { return variation.of(expr) == Form::Uniform; }

  /// Whether an int variable is held as a vector of bytes.
  bool is_bytes(int variable) const;

  /// What the expressions so far need ahead of them: pointers to globals, and the lanes' own ids.
  void declare_ahead(Text& out);

 private:
  std::string load(const ir::Expr& expr);
  std::string from_engine(const ir::Expr& expr);
  std::string draw(const ir::Expr& expr);
  std::string drawer(const ir::Expr& draw);
  std::string event_column(const ir::Node& node) const;
  std::string conversion(const ir::Expr& expr);
  std::string arithmetic(const ir::Expr& expr);
  std::string comparison(const ir::Expr& expr);
  /// The library's version of the function that suits this expression.
  std::string name_for(const std::string& function, const ir::Expr& expr) const;
  std::string call(const std::string& function, const ir::Expr& expr);
  std::string infix(const ir::Expr& expr, const char* symbol);
  std::string wide_if_varying(const ir::Expr& parent, const ir::Expr& operand);
  std::string cast(ir::Scalar type, const std::string& vector) const;

  const ir::Program& program_;
  const ir::Step& step_;
  Variant variant_;
  int lanes_;
  Signature& signature_;

  std::vector<std::string> variables_;
  std::set<int> small_counters_;

  std::map<int, std::string> globals_;
  ir::Expr own_id_;  // once a draw has needed it
};

}  // namespace absim::codegen
