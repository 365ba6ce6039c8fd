// A step function's statements as the body of a C function.
//
// In lanes, a construct whose lanes may part ways gets a mask, and leaving it clears lanes from the
// masks instead of jumping. The function takes the mask `live`. If some lanes fault or miss, it
// stops and returns the others, to be run again from the start.
#pragma once

#include <functional>

#include "codegen/expression_writer.h"
#include "codegen/shape.h"

namespace absim::codegen {

class BodyWriter {
 public:
  BodyWriter(const ir::Program& program, const ir::Step& step, Target target,
             const Variant& variant, Signature& signature);

  Text write();

  /// Whether the body can stop early.
  bool may_stop() const { return may_stop_; }

 private:
  using Body = std::function<void()>;

  struct Level {
    int label;
    std::string mask;
  };

  // Control flow, in body_writer.cpp.
  void block(const ir::Block& statements);
  void statement(const ir::Stmt& stmt);
  void declare(const ir::Stmt& stmt);
  void assign(const ir::Stmt& stmt);
  void branch(const ir::Stmt& stmt);
  void leave(const ir::Stmt& stmt);
  void loop(const ir::Stmt& stmt);
  void iteration(const ir::Stmt& loop);
  void labelled(int label, const Body& body);
  void masked(int label, const std::string& mask, const Body& body);
  const std::string& jump(int label);
  std::string new_mask(const char* name, const std::string& value);
  bool clears_current_mask(const ir::Stmt& stmt) const;

  // What reaches outside the agent, in body_effects.cpp.
  void store_result(const ir::Stmt& stmt);
  void check(const ir::Stmt& stmt);

  void append(const ir::Stmt& stmt);
  void append_message(const ir::Stmt& stmt);
  std::string new_message(const std::string& kind);
  /// Computes a value for all lanes, and gives the text for that of the lane numbered `lane`.
  std::string keep_for_lanes(const ir::Expr& value);
  void commit_removals();

  void stop_if(const std::string& condition, const std::string& report);
  ir::Expr own_id() const;

  // Other agents and places, in body_queries.cpp.
  void locate(const ir::Stmt& stmt);
  void locate_vertex(const ir::Stmt& stmt);
  void locate_edges(const ir::Stmt& stmt);
  void fetch(const ir::Stmt& stmt);
  void find_row(const std::string& row, const ir::Expr& vertex);
  void on(const ir::Stmt& stmt);
  void on_in_lanes(const ir::Stmt& stmt);
  void on_vertex(const ir::Stmt& stmt);
  void near(const ir::Stmt& stmt);
  void each_candidate(const ir::Stmt& near, const std::string& search, const std::string& first,
                      const Body& body);
  void filtered(const ir::Stmt& near, const std::string& search);
  void in_each_lane(const ir::Stmt& near);
  void by_pattern(const ir::Stmt& near);

  /// Declares the first row of the tile that holds place `x` of a line, and stops if the rank lacks
  /// it.
  void find_tile(const std::string& first_row, int population, const ir::Expr& line,
                 const ir::Expr& x);
  /// As C, in the form of the `index`.
  std::string element(const std::string& table, const ir::Expr& index);
  void require_occupants(const ir::Stmt& on);
  std::string cell_coordinate(const ir::Stmt& on, int axis, const std::string& text);
  void require_reach(const ir::Stmt& near);
  std::string position_column(const ir::Stmt& near, int index_axis);
  std::string sphere(const ir::Stmt& near, const std::string& radius);
  std::vector<ir::Expr> own_position() const;

  const std::string& mask() const { return levels_.back().mask; }

  const ir::Program& program_;
  const ir::Step& step_;
  Target target_;
  Variant variant_;
  int lanes_;
  Signature& signature_;
  ExpressionWriter expressions_;
  const Variation& variation_;
  Text out_;
  std::vector<Level> levels_ = {{-1, "live"}};
  std::map<int, std::string> jumps_;               // the C labels that are in use
  std::map<const ir::Stmt*, std::string> passed_;  // the masks of sifted tests
  bool may_stop_ = false;
};

}  // namespace absim::codegen
