// The passes, by the IR that they print, and the verifier, by IR that is broken on purpose.
#include <gmock/gmock.h>

#include "binding/binder.h"
#include "frontend/compile.h"
#include "ir/printer.h"
#include "ir/verifier.h"
#include "passes/fold_constants.h"

namespace absim {
namespace {

using testing::HasSubstr;
using testing::Not;

constexpr const char* kModel = R"(
  agent Cow { float weight; int age; }
  param float gain = 2;
  param bool ages = false;
  float double_gain = 2 * gain;
  int WEEK = 3 + 4;
  step graze(Cow in -> out) {
    float unused = in.weight * in.weight;
    out.weight += double_gain / WEEK;
    if (ages) out.age += 1;
  }
  void main() { simulate(1) { graze } }
)";

ir::BoundProgram loaded(const std::string& last_pass = "", const binding::Options& options = {}) {
  return binding::load({"cows.abl", kModel}, options, last_pass);
}

std::string first_step(const ir::Program& program) { return print(program, program.steps[0]); }

TEST(Passes, ThePrologueComputesWhatDependsOnParamsAndNothingElse) {
  EXPECT_THAT(print(loaded("declarations").program), HasSubstr(R"(prologue
  $gain.0 = param gain(2.0)
  $ages.1 = param ages(false)
  $double_gain.2 = 2.0 * $gain.0
main
)"));
}

TEST(Passes, DeadCodeGoes) {
  EXPECT_THAT(first_step(loaded("warnings").program), HasSubstr("f64 unused ="));
  EXPECT_EQ(first_step(loaded("dead-code").program), R"(step graze of Cow
  f64 out.weight = Cow[row].weight
  int out.age = Cow[row].age
  out.weight = out.weight + ($double_gain.2 / 7.0)
  if $ages.1
    out.age = out.age + 1
  next.weight = out.weight
  next.age = out.age
)");
}

TEST(Passes, InvariantsAreHoistedWithTheirRoundingToSinglePrecision) {
  const std::string text = print(loaded("", {.real = ir::Scalar::Float32}).program);
  EXPECT_THAT(text, HasSubstr("  $from_double_gain.3 = f32($double_gain.2) / 7.0f\n"));
  EXPECT_THAT(text, HasSubstr("  out.weight = out.weight + $from_double_gain.3\n"));
}

TEST(Passes, FoldingRemovesWhatAParamSwitchesOffButKeepsEveryResult) {
  const auto [program, bindings] = loaded("", {.params = {{"gain", {"14"}}}});
  EXPECT_EQ(first_step(passes::fold_constants(program, bindings)), R"(step graze of Cow
  f64 out.weight = Cow[row].weight
  int out.age = Cow[row].age
  out.weight = out.weight + 4.0
  next.weight = out.weight
  next.age = out.age
)");
}

TEST(Passes, MigrationBecomesFourStepsWhereThereIsACapacity) {
  const ir::Program program = binding::load({"m.abl", R"(
    place Field { capacity int room; }
    agent Cow { position float2 pos; }
    environment { grid: float2(4) }
    step move(Cow in -> out) { migrate(place_at(float2(0))); }
    void main() { simulate(1) { move } })"},
                                            {})
                                  .program;
  EXPECT_THAT(print(program), HasSubstr(R"(schedule
  step function move
    step move: count seats
    step move
    step move: find cutoff
    step move: admit
)"));
}

struct NoValues : frontend::StaticValues {
  ir::Cell value_of(const ir::Program& /*so_far*/, const ir::Expr& /*invariant*/) override {
    ADD_FAILURE() << "the front end has asked for a value";
    return {1};
  }
};

TEST(Passes, TheFrontEndNeedsNoDataAndKnowsNoReader) {
  NoValues none;
  const std::string text = print(frontend::compile({"m.abl", R"(
    Cell { float height; }
    input Cell peaks[];
    param int zoom = 3;
    environment { terrain: some_later_reader { zoom: zoom }, env: Cell cells[] }
    agent Goat { position float2 pos; float seen; }
    step climb(Goat in -> out) { for (Cell peak : peaks) out.seen += peak.height; }
    void main() { load(Goat, "goats"); simulate(1) { climb } })"},
                                                   {}, none));
  EXPECT_THAT(text, HasSubstr("reader some_later_reader(zoom: $zoom."));
  EXPECT_THAT(text, HasSubstr("for i in range(0, $peaks_length."));
  EXPECT_THAT(text, Not(HasSubstr("check in_range")));
}

TEST(Verifier, NamesTheRuleThatIsBroken) {
  using Kind = ir::Stmt::Kind;
  const auto violation_after = [](const std::function<void(ir::Program&, ir::Block&)>& damage) {
    ir::Program program = loaded().program;
    damage(program, program.steps[0].code.body);
    return first_violation(program);
  };
  const auto with = [&](const ir::Stmt& stmt) {
    return violation_after([&](ir::Program&, ir::Block& body) { body.push_back(stmt); });
  };
  EXPECT_EQ(violation_after([](ir::Program&, ir::Block&) {}), "");
  EXPECT_EQ(violation_after([](ir::Program&, ir::Block& body) { body.erase(body.begin()); }),
            "a variable is used outside its block, in 'graze'");
  EXPECT_THAT(with({.kind = Kind::Leave, .label = 40}), HasSubstr("a Leave is outside"));
  EXPECT_THAT(with({.kind = Kind::Stop}), HasSubstr("a statement of the host's"));
  EXPECT_THAT(with({.kind = Kind::If, .args = {ir::integer(1)}}), HasSubstr("not a bool"));
  const ir::Expr age = ir::member(0, 2, ir::Scalar::Int, ir::builtin(ir::Op::Row));
  EXPECT_THAT(with({.kind = Kind::If, .args = {less(age, ir::number(ir::Scalar::Float64, 1))}}),
              HasSubstr("differ in type"));
  EXPECT_THAT(with({.kind = Kind::Assign, .args = {age, age}}), HasSubstr("cannot be assigned"));
  EXPECT_THAT(violation_after([](ir::Program& program, ir::Block&) {
                program.prologue[0].values = {program.constant(2)};
              }),
              HasSubstr("not yet defined"));
}

}  // namespace
}  // namespace absim
