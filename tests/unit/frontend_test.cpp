
#include <gmock/gmock.h>

#include <random>

#include "analysis/effects.h"
#include "analysis/small_counters.h"
#include "binding/binder.h"
#include "support/error.h"

namespace absim {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

std::string model_with(const std::string& body, const std::string& declarations = "") {
  return "agent Boid { position float2 pos; float2 velocity; int n; }\n"
         "environment { max: float2(10) }\n"
         "step fly(Boid in -> out) {\n" +
         body + "\n}\n" + declarations + "\nvoid main() { simulate(1) { fly } }\n";
}

ir::Program checked(const std::string& text) {
  return binding::load({"flock.abl", text}, {}).program;
}

std::string errors_of(const std::string& text) {
  try {
    checked(text);
  } catch (const Error& error) {
    EXPECT_EQ(error.code(), ExitCode::BadInput);
    return error.what();
  }
  return "";
}

analysis::Effects effects_of(const std::string& body) {
  const ir::Program model = checked(model_with(body));
  return analysis::effects_of(model, model.steps[0]);
}

TEST(Frontend, AWriteThatNobodyReadsAgainDrawsAWarning) {
  for (const char* body :
       {"for (Boid b : near(in, 1)) b.n += 1;", "Boid me = in; me.velocity.x = 0;",
        "Boid me = in; if (in.n > 0) { me.n = 1; return; } out.n = me.n;",
        "int counts[2]; for (int c : counts) c = 1;"}) {
    EXPECT_THAT(checked(model_with(body)).warnings, ElementsAre(HasSubstr("changes only"))) << body;
  }
}

TEST(Frontend, AWriteThatIsReadAgainDrawsNone) {
  for (const char* body : {"for (Boid b : near(in, 1)) { b.n += 1; out.n += b.n; }",
                           "Boid me = in; me.n = 0; add(me);",
                           "Boid me = in; for (int i : 0..3) { out.n += me.n; me.n = i; }"}) {
    EXPECT_THAT(checked(model_with(body)).warnings, IsEmpty()) << body;
  }
}

TEST(Frontend, AStepFunctionThatIsNeverListedDrawsAWarning) {
  EXPECT_THAT(checked(model_with("", "step rest(Boid in -> out) { out.n = 0; }")).warnings,
              ElementsAre(HasSubstr("'rest' never runs, because 'simulate' does not list it")));
}

TEST(Frontend, AnErrorShowsTheLineAndSuggestsANearName) {
  EXPECT_EQ(errors_of(model_with("  out.pos += in.velocty;")),
            "flock.abl:4:17: error: Boid has no member 'velocty'\n"
            "    4 |   out.pos += in.velocty;\n"
            "      |                 ^~~~~~~ did you mean 'velocity'?");
}

TEST(Frontend, GoesOnAfterAnErrorWithoutEchoes) {
  const std::string text = errors_of(
      model_with("int a = 1.5;\nout.n = a;\nflaot b = 1;\nout.n = b;\nif (a) out.m = 1;"));
  std::vector<std::string> places;
  for (size_t at = 0; (at = text.find("flock.abl:", at)) != std::string::npos; ++at) {
    places.push_back(text.substr(at + 10, text.find(": ", at) - at - 10));
  }
  EXPECT_THAT(places, ElementsAre("4:9", "6:1", "8:5", "8:12"));
}

TEST(Frontend, GoesOnAfterASyntaxError) {
  const std::string text = errors_of(model_with("out.n = (1 + ;\nout.n = 2\nout.n++;\nout.n++;"));
  EXPECT_THAT(text, HasSubstr("flock.abl:4:"));
  EXPECT_THAT(text, HasSubstr("expected ';'"));
  EXPECT_THAT(text, HasSubstr("there is no '++'"));
}

TEST(Frontend, NamesEachMistakeInAStepFunction) {
  const std::vector<std::array<std::string, 3>> cases = {
      {"out.n = 1.5;", "", "expected int, found float"},
      {"if (in.n) return;", "", "expected bool, found int"},
      {"out.pos = in.pos * in.pos;", "", "cannot apply '*' to float2 and float2"},
      {"int a; int a;", "", "'a' is already declared in this block"},
      {"limit = 2;", "int limit = 1;", "'limit' is a constant"},
      {"level = 2;", "global int level = 1;", "only main and sequential steps can change 'level'"},
      {"out = Boid { pos: in.pos };", "", "does not set 'velocity', 'n'"},
      {"out.n = count(Boid);", "", "'count' can only be used in a sequential step"},
      {"out.n = f(1);", "int f(int n) { return g(n); } int g(int n) { return f(n); }",
       "'f' is recursive"},
      {"out.n = f(true);", "int f(int n) { return n; }", "cannot call f(bool)"},
      {"f(1, 1);", "void f(int a, float b) {} void f(float a, int b) {}", "fit equally well"},
      {"fly(in);", "", "the step function 'fly' cannot be called"},
      {"out.n = int(sqr(2));", "", "did you mean 'sqrt'?"},
      {"break;", "", "'break' is outside any loop"},
      {"int a[in.n];", "", "the length of an array must be a constant"},
      {"for (Rock r : near(in, 1)) {}", "agent Rock {}", "Rock has no position"},
      {"", "int a = b; int b = a;", "is defined in terms of itself"},
      {"", "Node { Node next; }", "'Node' is defined in terms of itself"},
      {"", "float r = random(1);", "a constant cannot be random"},
      {"", "int z = 1 / 0;", "integer division of 1 by zero (in a constant)"},
      {"", "int unused() { return nope; }", "there is no variable 'nope'"},
      {"", "agent Bird { position float3 pos; }", "a position in this environment is a float2"},
      {"", "place Cell {}", "a place needs a grid or a graph"},
      {"", "Boid coexecution_merge_Boid(Boid a) { return a; }",
       "a merge function joins two agents"},
  };
  for (const auto& [body, declarations, message] : cases) {
    EXPECT_THAT(errors_of(model_with(body, declarations)), HasSubstr(message));
  }
}

TEST(Frontend, NamesEachMistakeInTheShapeOfAModel) {
  const std::vector<std::array<std::string, 2>> cases = {
      {"", "the model has no 'void main()'"},
      {"void main() {}", "main never simulates"},
      {"void main() { if (true) simulate(1) {} }", "outside any block, branch or loop"},
      {"void main() { simulate(1) {} simulate(1) {} }", "this belongs in main, once"},
      {"void main() { save(\"a\"); simulate(1) {} }", "after 'simulate'"},
      {"agent A {} step walk(A a -> b) {} void main() { simulate(1) { wakl } }",
       "did you mean 'walk'?"},
      {"agent A { position float2 p; } void main() { simulate(1) {} }",
       "a position needs an environment"},
      {"environment { min: float2(2), max: float2(1) } void main() { simulate(1) {} }",
       "exceeds max.x"},
      {"environment { graph: input } void main() { simulate(1) {} }",
       "names no file for the input 'graph'"},
  };
  for (const auto& [text, message] : cases) EXPECT_THAT(errors_of(text), HasSubstr(message));
}

TEST(Frontend, ReservesNoWordOfItsAdditions) {
  EXPECT_EQ(
      errors_of(model_with(
          "int timestep = id(place); float dist = dist(in.pos, in.pos); out.n = timestep + stop();",
          "int place = 1; int id(int global) { return global; } int stop() { return 2; }")),
      "");
}

TEST(Frontend, WarnsOfAnAssignmentToTheInput) {
  EXPECT_THAT(checked(model_with("in.n = 1;")).warnings,
              ElementsAre(HasSubstr("only a private copy")));
}

TEST(Frontend, EvaluatesConstantsInFullPrecisionAfterParamsAreSet) {
  const binding::Options options{.params = {{"big", {"1e9"}}}, .real = ir::Scalar::Float32};
  const std::string text =
      "param int big = 1; param float rest = (big + 0.25) - big; void main() { simulate(1) {} }";
  EXPECT_EQ(binding::load({"m.abl", text}, options).bindings.params.at("rest"), "0.25");
}

TEST(Frontend, SurvivesDamagedModels) {
  const std::string whole = model_with(
      "for (Boid b : near(in, 2.5)) { if (b.n > 1 && f(b.n) < 2) continue; out.velocity += b.pos / "
      "2; }",
      "param int k = 3; int t[] = { 1, k }; float f(int i) { int a[2]; return a[i] * t[0]; }");
  std::mt19937 random(1);
  int refused = 0;
  for (int i = 0; i < 3000; ++i) {
    std::string text = whole;
    text.replace(random() % text.size(), random() % 8,
                 whole.substr(random() % whole.size(), random() % 8));
    refused += errors_of(text).empty() ? 0 : 1;
  }
  EXPECT_GT(refused, 2000);
}

TEST(Effects, CopyingAMemberFromInIsNoWrite) {
  EXPECT_THAT(effects_of("out.pos = in.pos; out = in;").writes, IsEmpty());
  const analysis::Effects effects =
      effects_of("out = Boid { pos: in.pos, velocity: in.velocity, n: 1 };");
  EXPECT_THAT(effects.writes, ElementsAre(5));
  EXPECT_FALSE(effects.moves);
}

TEST(Effects, OnlyTheMembersUsedAreReadOfNeighbours) {
  const analysis::Effects effects = effects_of(
      "for (Boid b : near(in, 1)) { Boid copy = b; copy.n = 2; out.n += int(copy.velocity.y); }");
  EXPECT_THAT(effects.neighbour_reads.at(0), ElementsAre(1, 2, 4));
}

TEST(Effects, AWriteAfterAReadMayOverlapButNotTheReverse) {
  const analysis::Effects reader = effects_of("out.velocity.x = in.n;");
  const analysis::Effects writer = effects_of("out.n = 1;");
  EXPECT_TRUE(may_overlap(reader, writer));
  EXPECT_FALSE(may_overlap(writer, reader));
}

TEST(SmallCounters, AreThoseThatCannotPass255) {
  const auto count = [](int trips) {
    const std::string body =
        fmt::format("int c = 0; for (int i : 0..{}) c += in.n > i ? 5 : 0; out.n = c;", trips);
    return analysis::small_counters(checked(model_with(body)).steps[0].code).size();
  };
  EXPECT_EQ(count(51), 1);
  EXPECT_EQ(count(52), 0);
}

}  // namespace
}  // namespace absim
