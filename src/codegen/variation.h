// Which values and which control flow differ between the lanes of a vector. Whatever does not
// stays scalar code with real jumps.
#pragma once

#include <set>
#include <vector>

#include "ir/program.h"

namespace absim::codegen {

enum class Form {
  Uniform,
  Consecutive,  // an int that is one more in each lane, held as that of the first
  Varying,
};

/// What the lanes of a vector are.
struct Lanes {
  int count = 1;
  bool are_regrouped = false;  // any rows, rather than consecutive ones
  bool search_apart = false;   // as in kernels/lane_search.cl
};

class Variation {
 public:
  Variation(const ir::Program& program, const ir::Step& step, Lanes lanes);

  Form of(const ir::Expr& expr) const;
  Form of_variable(int variable) const { return forms_[variable]; }

  /// Whether lanes may reach the label at different times, so that its construct needs a mask.
  bool diverges(int label) const { return divergent_.contains(label); }

  /// Whether an Assign or a Leave must be applied to only some lanes: those of the current mask.
  bool is_masked(const ir::Stmt& stmt) const { return masked_.contains(&stmt); }

 private:
  struct Construct {
    int label;
    bool diverges;
  };

  void visit(const ir::Block& block);
  void visit(const ir::Stmt& stmt);
  void inside(Construct construct, const ir::Block& block);
  void declare(int variable, Form form);
  void raise(int variable, Form form);
  bool diverges_from(size_t depth) const;

  const ir::Program& program_;
  const ir::Step& step_;
  Lanes lanes_;
  bool on_grid_;
  std::vector<Form> forms_;
  std::vector<size_t> depths_;  // of each variable's declaration
  std::set<int> divergent_;
  std::set<const ir::Stmt*> masked_;
  std::vector<Construct> stack_;
  bool changed_ = true;
};

}  // namespace absim::codegen
