#include "frontend/parse/parser.h"

#include <fmt/format.h>

#include "frontend/parse/expression_parser.h"
#include "frontend/parse/token_cursor.h"
#include "support/strings.h"

namespace absim::frontend {
namespace {

using ast::Stmt;

bool is_assignment(std::string_view symbol) {
  return symbol.ends_with('=') && symbol != "==" && symbol != "!=" && symbol != "<=" &&
         symbol != ">=";
}

class Parser {
 public:
  Parser(const Source& source, Diagnostics& diagnostics) : tokens_(source, diagnostics) {}

  ast::Model run() {
    while (!tokens_.at_end()) recovering([&] { declaration(); });
    return std::move(model_);
  }

 private:
  // declaration = environment | enum | record | function | variable ";"
  void declaration() {
    if (tokens_.accept(";")) return;
    refuse_habits();
    if (tokens_.at("enum") && tokens_.at("{", 2)) return enumeration();
    if (tokens_.at("environment") && tokens_.at("{", 1)) return environment();
    if (tokens_.at("{", 1) || tokens_.at("{", 2) || (tokens_.at("directed") && tokens_.at("{", 3)))
      return record();
    if (tokens_.at("(", 2) || (tokens_.at("sequential") && tokens_.at("(", 3))) return function();
    if (!tokens_.at_name()) tokens_.fail_expecting("a declaration");
    model_.variables.push_back(variable({"param", "global", "input"}));
    tokens_.expect(";");
  }

  /// Forms of other languages, which would otherwise get a puzzling message.
  void refuse_habits() {
    const auto refuse = [&](const char* cure) {
      tokens_.diagnostics().fail(tokens_.peek().range,
                                 fmt::format("there is no '{}'", tokens_.peek().text), cure);
    };
    if (tokens_.at("const") && tokens_.at_name(1) && tokens_.at_name(2))
      refuse("leave it out: a variable outside functions is a constant already");
    if (tokens_.at("struct") && tokens_.at("{", 2))
      refuse("write only the name and the members, as in 'Lane { float length; }'");
    if (tokens_.at("switch") && tokens_.at("(", 1)) {
      size_t ahead = 2;
      for (int depth = 1; depth > 0 && tokens_.peek(ahead).kind != Token::Kind::End; ++ahead)
        depth += (tokens_.at("(", ahead) ? 1 : 0) - (tokens_.at(")", ahead) ? 1 : 0);
      if (tokens_.at("{", ahead)) refuse("write 'if (x == A) ... else if (x == B) ...'");
    }
  }

  // enum = "enum" NAME "{" NAME, ... "}"
  void enumeration() {
    tokens_.take();
    ast::Record record{.name = tokens_.name("a type name")};
    tokens_.list("{", [&] {
      const ast::Name name = tokens_.name("a name");
      model_.variables.push_back(
          {.type = record.name,
           .name = name,
           .value = ast::Expr{.range = name.range, .integer = std::ssize(record.enumerators)}});
      record.enumerators.push_back(name.text);
      if (tokens_.at("="))
        tokens_.fail_expecting("',' or '}'",
                               "the values of an enum count from 0; for others, declare constants");
    });
    if (record.enumerators.empty())
      tokens_.diagnostics().fail(record.name.range, "an enum needs at least one value");
    model_.records.push_back(std::move(record));
  }

  // environment = "environment" "{" ( "env" ":" variable | NAME ":" expression ), ... "}"
  void environment() {
    const SourceRange range = tokens_.take().range;
    if (model_.environment) tokens_.diagnostics().error(range, "a model has only one environment");
    model_.environment = {.range = range};
    tokens_.list("{", [&] {
      const ast::Name key = tokens_.name("a setting such as 'max'");
      tokens_.expect(":");
      if (key.text == "env") {
        model_.variables.push_back(variable());
        model_.variables.back().qualifier = key;
      } else {
        model_.environment->settings.push_back({key, parse_expression(tokens_)});
      }
    });
  }

  // record = [ "agent" | "place" | "event" | "message" | [ "directed" ] "network" | "groups" ] NAME
  //          "{" { variable ";" } "}"
  void record() {
    using Network = ast::Record::Network;
    ast::Record record;
    if (!tokens_.at("{", 1)) {
      const bool is_directed = !tokens_.at("{", 2) && tokens_.accept("directed");
      const std::string word =
          (is_directed ? qualifier({"network"})
                       : qualifier({"agent", "place", "event", "message", "network", "groups"}))
              .text;
      record.is_event = word == "event";
      record.is_message = word == "message";
      if (word == "agent") record.kind = ast::Record::Kind::Agent;
      if (word == "place") record.kind = ast::Record::Kind::Place;
      if (word == "network") record.network = is_directed ? Network::Directed : Network::Undirected;
      if (word == "groups") record.network = Network::Groups;
    }
    record.name = tokens_.name("a type name");
    braces([&] {
      record.members.push_back(record.network == Network::None ? variable({"position", "capacity"})
                                                               : variable({"from", "until", "at"}));
      tokens_.expect(";");
    });
    model_.records.push_back(std::move(record));
  }

  // function = TYPE NAME "(" variable, ... ")" block
  //          | "step" NAME "(" variable "->" NAME ")" block
  //          | "handler" NAME "(" variable "->" NAME "," variable ")" block
  //          | "sequential" "step" NAME "(" ")" block
  void function() {
    ast::Function function;
    const bool sequential = !tokens_.at("(", 2) && tokens_.accept("sequential");
    if (sequential && !tokens_.at("step")) tokens_.fail_expecting("'step'");
    function.result = tokens_.name("a type");
    function.name = tokens_.name("a function name");
    if (sequential) {
      function.kind = ast::Function::Kind::Sequential;
      tokens_.close(tokens_.expect("("));
    } else if (function.result.text == "step" ||
               (function.result.text == "handler" && tokens_.at("->", 3))) {
      function.kind =
          function.result.text == "step" ? ast::Function::Kind::Step : ast::Function::Kind::Handler;
      const Token& opening = tokens_.expect("(");
      function.parameters.push_back(variable());
      tokens_.expect("->");
      function.out = tokens_.name("a name for the agent's next state");
      if (function.kind == ast::Function::Kind::Handler) {
        if (!tokens_.accept(","))
          tokens_.fail_expecting("',' and the event or message",
                                 "as in '(Node in -> out, Ping ping)'");
        function.parameters.push_back(variable());
      }
      tokens_.close(opening);
    } else {
      tokens_.list("(", [&] { function.parameters.push_back(variable()); });
    }
    assigned_.clear();
    function.body = block();
    function.assigned = assigned_;
    model_.functions.push_back(std::move(function));
  }

  // variable = [ QUALIFIER ] TYPE NAME [ "[" [ expression ] "]" { "[" expression "]" } ] [ "="
  // expression ]
  ast::Variable variable(const std::vector<std::string>& qualifiers = {}) {
    ast::Variable result;
    if (!qualifiers.empty() && tokens_.at_name(1) && tokens_.at_name(2) && !tokens_.at_name(3)) {
      result.qualifier = qualifier(qualifiers);
    }
    result.type = tokens_.name("a type");
    result.name = tokens_.name("a name");
    if (tokens_.at("[")) {
      const Token& opening = tokens_.take();
      result.is_array = true;
      if (!tokens_.at("]")) result.size = parse_expression(tokens_);
      tokens_.close(opening);
    }
    while (tokens_.at("[")) {
      const Token& opening = tokens_.take();
      result.inner_sizes.push_back(parse_expression(tokens_));
      tokens_.close(opening);
    }
    if (tokens_.accept("=")) result.value = parse_expression(tokens_);
    return result;
  }

  ast::Name qualifier(const std::vector<std::string>& allowed) {
    for (const std::string& word : allowed) {
      if (tokens_.at(word)) return tokens_.name(word);
    }
    tokens_.fail_expecting("'" + join(allowed, "' or '") + "'",
                           suggestion(tokens_.peek().text, allowed));
  }

  // block = "{" { statement } "}"
  std::vector<Stmt> block() {
    std::vector<Stmt> body;
    braces([&] { body.push_back(statement()); });
    return body;
  }

  Stmt statement() {
    const TokenCursor::Nesting nesting(tokens_);
    Stmt stmt{.range = tokens_.peek().range};
    refuse_habits();
    if (tokens_.at("do") && tokens_.at("{", 1) && !tokens_.at(":", 3) && !tokens_.at("}", 2))
      tokens_.diagnostics().fail(stmt.range, "there is no 'do'",
                                 "write 'while (true) { ... if (...) break; }'");
    if (tokens_.at("{")) {
      stmt.body = block();
    } else if (tokens_.at("if") || tokens_.at("while")) {
      conditional(stmt);
    } else if (tokens_.at("for")) {
      for_loop(stmt);
    } else if (tokens_.at("simulate") && tokens_.at("(", 1)) {
      simulate(stmt);
    } else if ((tokens_.at("conflictresolver") && tokens_.at("{", 1)) ||
               (tokens_.at("conflict_resolution") && tokens_.at("(", 1))) {
      conflicts(stmt);
    } else if (!tokens_.accept(";")) {
      simple(stmt);
      stmt.range.end = tokens_.previous().range.end;
      tokens_.expect(";");
    }
    return stmt;
  }

  // conditional = "if" "(" expression ")" statement [ "else" statement ]
  //             | "while" "(" expression ")" statement
  void conditional(Stmt& stmt) {
    stmt.kind = tokens_.take().text == "if" ? Stmt::Kind::If : Stmt::Kind::While;
    const Token& opening = tokens_.expect("(");
    stmt.exprs.push_back(parse_expression(tokens_));
    if (tokens_.at("=")) tokens_.fail_expecting("')'", "to compare, write '=='");
    tokens_.close(opening);
    stmt.body.push_back(statement());
    if (stmt.kind == Stmt::Kind::If && tokens_.accept("else")) stmt.body.push_back(statement());
  }

  // for = "for" "(" TYPE NAME ":" expression ")" statement
  void for_loop(Stmt& stmt) {
    stmt.kind = Stmt::Kind::For;
    tokens_.take();
    const Token& opening = tokens_.expect("(");
    stmt.variable = {.type = tokens_.name("a type"), .name = tokens_.name("a name")};
    if (!tokens_.accept(":")) tokens_.fail_expecting("':'", "loops read 'for (int i : 0..n)'");
    stmt.exprs.push_back(parse_expression(tokens_));
    tokens_.close(opening);
    stmt.body.push_back(statement());
  }

  // simulate = "simulate" "(" ( expression | NAME ":" expression, ... ) ")"
  //            schedule
  void simulate(Stmt& stmt) {
    stmt.kind = Stmt::Kind::Simulate;
    tokens_.take();
    if (tokens_.at_name(1) && tokens_.at(":", 2)) {
      tokens_.list("(", [&] {
        stmt.labels.push_back(tokens_.name("'until', 'every' or 'lookahead'"));
        tokens_.expect(":");
        stmt.exprs.push_back(parse_expression(tokens_));
      });
    } else {
      stmt.exprs.push_back(parenthesised());
    }
    stmt.schedule = schedule();
  }

  // schedule = "{" ( NAME [ "(" expression ")" ] | repeat ), ... "}"
  // repeat = "repeat" [ "(" expression ")" ] schedule [ "until" "(" expression ")" ]
  std::vector<ast::ScheduleEntry> schedule() {
    const TokenCursor::Nesting nesting(tokens_);
    std::vector<ast::ScheduleEntry> entries;
    tokens_.list("{", [&] {
      ast::ScheduleEntry entry{tokens_.name("a step function")};
      if (tokens_.at("(")) entry.placement = parenthesised();
      entry.is_repeat = entry.step.text == "repeat" && tokens_.at("{");
      if (entry.is_repeat) {
        entry.count.swap(entry.placement);
        entry.body = schedule();
        if (tokens_.accept("until")) entry.condition = parenthesised();
        if (!entry.count && !entry.condition)
          tokens_.fail_expecting("'until'", "or give a count, as in 'repeat(3) { ... }'");
      }
      entries.push_back(std::move(entry));
    });
    return entries;
  }

  // conflicts = "conflictresolver" "{" expression, ... "}"
  //           | "conflict_resolution" "(" expression, ... ")"
  void conflicts(Stmt& stmt) {
    stmt.kind = Stmt::Kind::Conflicts;
    tokens_.take();
    tokens_.list(tokens_.peek().text, [&] { stmt.exprs.push_back(parse_expression(tokens_)); });
  }

  // simple = "break" | "continue" | "return" [ expression ] | variable
  //        | expression [ ASSIGNMENT expression ]
  void simple(Stmt& stmt) {
    if (tokens_.accept("break")) {
      stmt.kind = Stmt::Kind::Break;
    } else if (tokens_.accept("continue")) {
      stmt.kind = Stmt::Kind::Continue;
    } else if (tokens_.accept("return")) {
      stmt.kind = Stmt::Kind::Return;
      if (!tokens_.at(";")) stmt.exprs.push_back(parse_expression(tokens_));
    } else if (tokens_.at_name() && tokens_.at_name(1)) {
      stmt.kind = Stmt::Kind::Declare;
      stmt.variable = variable();
    } else {
      stmt.kind = Stmt::Kind::Evaluate;
      stmt.exprs.push_back(parse_expression(tokens_));
      if (is_assignment(tokens_.peek().text)) assignment(stmt);
    }
  }

  void assignment(Stmt& stmt) {
    const ast::Expr* root = &stmt.exprs.front();
    while (!root->operands.empty()) root = &root->operands.front();
    assigned_.insert(root->name.text);

    const Token& op = tokens_.take();
    stmt.kind = Stmt::Kind::Assign;
    stmt.op = {std::string(op.text.substr(0, op.text.size() - 1)), op.range};
    stmt.exprs.push_back(parse_expression(tokens_));
  }

  ast::Expr parenthesised() {
    const Token& opening = tokens_.expect("(");
    ast::Expr inner = parse_expression(tokens_);
    tokens_.close(opening);
    return inner;
  }

  void braces(const std::function<void()>& item) {
    const Token& opening = tokens_.expect("{");
    while (!tokens_.at("}") && !tokens_.at_end()) recovering(item);
    tokens_.close(opening);
  }

  void recovering(const std::function<void()>& rule) {
    const size_t start = tokens_.position();
    if (!attempt(rule)) tokens_.recover(start);
  }

  TokenCursor tokens_;
  ast::Model model_;
  std::set<std::string> assigned_;
};

}  // namespace

ast::Model parse(const Source& source, Diagnostics& diagnostics) {
  return Parser(source, diagnostics).run();
}

}  // namespace absim::frontend
