// Messages between agents and places. Each kind has an outbox, and a step that takes each
// receiver's messages in turn.
#pragma once

#include "frontend/lower/function_lowering.h"

namespace absim::frontend {

/// The outbox of `mail`. If it is new, `handle` lowers its step.
int outbox_of_mail(Symbols& symbols, const ir::Mail& mail, const ir::Type& members,
                   const std::function<void(FunctionLowering&)>& handle);

/// `values` are any priority, and then the members.
void post(FunctionLowering& lowering, int outbox, const Expr& receiver,
          const std::vector<Expr>& values);

/// In a handler's step: a loop over the stepped row's messages. `body` gets all columns of each.
void each_message(FunctionLowering& lowering,
                  const std::function<void(const std::vector<Expr>&, Activation::Loop)>& body);

/// Messages that fold a value into a column of their receiver.
int outbox_of_fold(Symbols& symbols, int population, int column, ir::Mail::Fold fold);

int outbox_of_removal(Symbols& symbols, int population);

/// For a type that the model has declared with `message`, and its handler on this population.
int outbox_of_message(FunctionLowering& lowering, int population, const Value& message);

bool is_message(const Symbols& symbols, const std::string& type);

/// Lowers a handler of messages, whether or not any are sent.
int outbox_of_handler(Symbols& symbols, const ast::Function& handler);

}  // namespace absim::frontend
