// Random numbers that are drawn by rejection or by a search: gamma, beta, Poisson and binomial.
#include <fmt/format.h>

#include <cmath>

#include "frontend/builtins/builtins.h"
#include "frontend/lower/draws.h"

namespace absim::frontend {
namespace {

Expr log(const Expr& x) { return make(Op::Log, {x}); }
Expr exp(const Expr& x) { return make(Op::Exp, {x}); }
Expr sqrt(const Expr& x) { return make(Op::Sqrt, {x}); }
Expr floor(const Expr& x) { return make(Op::Floor, {x}); }

class Sampler {
 public:
  explicit Sampler(Call& call) : call_(call), out_(call.lowering) {}

  Value gamma() {
    call_.expect(2, 2, "shape, scale");
    const Expr shape = positive(0, "shape");
    const Expr scale = positive(1, "scale");
    return scalar_value(scale * exp(log_of_gamma(shape)));
  }

  Value beta() {
    call_.expect(2, 2, "a, b");
    const Expr a = positive(0, "first shape");
    const Expr b = positive(1, "second shape");
    const Expr first = log_of_gamma(a);
    return scalar_value(n(1) / (n(1) + exp(log_of_gamma(b) - first)));
  }

  Value poisson() {
    call_.expect(1, 1, "mean");
    const Expr mean = out_.let("mean", call_.real(0));
    require(0, at_most(n(0), mean) & at_most(mean, n(1e9)),
            "the mean is {}, but must be from 0 to 1e9", mean);
    const Expr count = out_.declare("count", n(0));
    out_.when(
        less(mean, n(kLeastMeanForRejection)),
        [&] { invert(count, exp(-mean), [&] { return mean / count; }); },
        [&] { reject_poisson(count, mean); });
    return scalar_value(ir::convert(Scalar::Int, count));
  }

  Value binomial() {
    call_.expect(2, 2, "trials, probability");
    const Expr whole = out_.let("trials", call_.integer(0));
    const Expr given = out_.let("probability", call_.real(1));
    require(0, at_most(ir::integer(0), whole), "cannot make {} trials", whole);
    require(1, at_most(n(0), given) & at_most(given, n(1)),
            "the probability is {}, but must be from 0 to 1", given);
    const Expr counts_failures = less(n(0.5), given);
    const Expr p = out_.let("p", select(counts_failures, n(1) - given, given));
    const Expr trials = out_.let("trials", out_.number(whole));
    const Expr odds = out_.let("odds", p / (n(1) - p));
    const Expr count = out_.declare("count", n(0));
    out_.when(
        less(trials * p, n(kLeastMeanForRejection)),
        [&] {
          invert(count, exp(trials * log_of_one_less(p)),
                 [&] { return odds * (trials - count + n(1)) / count; });
        },
        [&] { reject_binomial(count, trials, p, odds); });
    const Expr drawn = out_.let("drawn", ir::convert(Scalar::Int, count));
    return scalar_value(select(counts_failures, whole - drawn, drawn));
  }

 private:
  using Iteration = ir::Builder::Iteration;

  static constexpr double kLeastMeanForRejection = 10;

  Expr n(double number) const { return out_.number(number); }

  void require(size_t argument, const Expr& condition, const std::string& message,
               const Expr& value) {
    out_.check(condition, message, value, out_.location(call_.value(argument).range));
  }

  Expr positive(size_t argument, const std::string& name) {
    Expr value = out_.let(name, call_.real(argument));
    require(argument, less(n(0), value) & less(value, n(INFINITY)),
            fmt::format("the {} is {{}}, but must be above 0 and finite", name), value);
    return value;
  }

  void until_accepted(const ir::Builder::LoopBody& body) {
    out_.loop({.kind = ir::Stmt::Kind::Loop}, "", body);
  }

  /// log(1 - p), also where 1 - p rounds to 1.
  Expr log_of_one_less(const Expr& p) {
    return select(less(p, n(1e-4)), -p * (n(1) + p * (n(0.5) + p / n(3))), log(n(1) - p));
  }

  // Marsaglia and Tsang, "A simple method for generating gamma variables", 2000. A draw of a small
  // shape may be too small for a float, but its logarithm is not.
  Expr log_of_gamma(const Expr& shape) {
    const Expr d = out_.let("d", select(less(shape, n(1)), shape + n(1), shape) - n(1.0 / 3));
    const Expr c = out_.let("c", n(1) / sqrt(n(9) * d));
    Expr result = out_.declare("log_of_gamma", n(0));
    until_accepted([&](const Iteration& attempt) {
      const Expr x = out_.let("x", draw_normal(call_));
      const Expr root = out_.let("root", n(1) + c * x);
      const Expr v = out_.let("v", root * root * root);
      out_.assign(result, log(v));
      out_.leave_if(less(n(0), v) &
                        at_most(-draw_exponential(call_), n(0.5) * x * x + d * (n(1) - v + result)),
                    attempt.exit);
    });
    out_.assign(result, result + log(d));
    out_.when(less(shape, n(1)),
              [&] { out_.assign(result, result - draw_exponential(call_) / shape); });
    return result;
  }

  /// Counts up from 0. `ratio` gives the chance of the present count, over that of the one before.
  void invert(const Expr& count, const Expr& chance_of_zero, const std::function<Expr()>& ratio) {
    const Expr left = out_.declare("left", draw(call_));
    const Expr chance = out_.declare("chance", chance_of_zero);
    until_accepted([&](const Iteration& step) {
      out_.leave_if(less(left, chance), step.exit);
      out_.assign(left, left - chance);
      out_.assign(count, count + n(1));
      out_.assign(chance, chance * ratio());
      // Rounding can leave a rest that no count uses up.
      out_.when(less(chance, n(1e-30)), [&] {
        out_.assign(count, count - n(1));
        out_.leave(step.exit);
      });
    });
  }

  /// Stirling's series, for the factorial of k + 3.
  Expr log_factorial(const Expr& k) {
    const Expr x = out_.let("x", k + n(4));
    const Expr inverse_square = out_.let("inverse_square", n(1) / (x * x));
    const Expr series =
        (n(1.0 / 12) - inverse_square * (n(1.0 / 360) - inverse_square / n(1260))) / x;
    return out_.let("log_factorial", (x - n(0.5)) * log(x) - x + n(0.9189385332046728) + series -
                                         log((x - n(1)) * (x - n(2)) * (x - n(3))));
  }

  /// The constants of Hörmann's transformed rejection with squeeze.
  struct Hat {
    Expr a;
    Expr b;
    Expr centre;
    Expr squeeze;
    Expr scale;
    Expr most;
  };

  void reject(const Expr& count, const Hat& hat, const std::function<Expr()>& log_chance) {
    until_accepted([&](const Iteration& attempt) {
      const Expr u = out_.let("u", draw(call_) - n(0.5));
      const Expr v = draw(call_);
      const Expr edge = out_.let("edge", n(0.5) - make(Op::Abs, {u}));
      out_.assign(count, floor((n(2) * hat.a / edge + hat.b) * u + hat.centre));
      out_.when(at_most(n(0), count) & at_most(count, hat.most), [&] {
        out_.leave_if(at_most(n(0.07), edge) & at_most(v, hat.squeeze), attempt.exit);
        const Expr bound = log_chance();
        out_.leave_if(at_most(log(v * hat.scale / (hat.a / (edge * edge) + hat.b)), bound),
                      attempt.exit);
      });
    });
  }

  // Hörmann, "The transformed rejection method for generating Poisson random variables", 1993.
  void reject_poisson(const Expr& count, const Expr& mean) {
    const Expr b = out_.let("b", n(0.931) + n(2.53) * sqrt(mean));
    reject(count,
           {n(-0.059) + n(0.02483) * b, b, mean + n(0.43), n(0.9277) - n(3.6224) / (b - n(2)),
            n(1.1239) + n(1.1328) / (b - n(3.4)), n(2e9)},
           [&] { return count * log(mean) - mean - log_factorial(count); });
  }

  // Hörmann, "The generation of binomial random variates", 1993.
  void reject_binomial(const Expr& count, const Expr& trials, const Expr& p, const Expr& odds) {
    const Expr deviation = out_.let("deviation", sqrt(trials * p * (n(1) - p)));
    const Expr b = out_.let("b", n(1.15) + n(2.53) * deviation);
    const Hat hat{
        n(-0.0873) + n(0.0248) * b + n(0.01) * p, b,     trials * p + n(0.5), n(0.92) - n(4.2) / b,
        (n(2.83) + n(5.1) / b) * deviation,       trials};
    reject(count, hat, [&] {
      const Expr mode = out_.let("mode", floor((trials + n(1)) * p));
      Expr sum = (count - mode) * log(odds);
      for (const auto& [gained, lost] : {std::pair(mode, count), {trials - mode, trials - count}}) {
        sum = sum + log_factorial(gained);
        sum = sum - log_factorial(lost);
      }
      return sum;
    });
  }

  Call& call_;
  FunctionLowering& out_;
};

}  // namespace

void add_distributions(Builtins& table) {
  table["randomGamma"] = [](Call& call) { return Sampler(call).gamma(); };
  table["randomBeta"] = [](Call& call) { return Sampler(call).beta(); };
  table["randomPoisson"] = [](Call& call) { return Sampler(call).poisson(); };
  table["randomBinomial"] = [](Call& call) { return Sampler(call).binomial(); };
}

}  // namespace absim::frontend
