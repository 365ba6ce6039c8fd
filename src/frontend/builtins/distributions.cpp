// Random numbers that are drawn by rejection or by a search: gamma, beta, Poisson and binomial.
#include <fmt/format.h>

#include <cmath>
#include <iterator>
#include <numbers>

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
    const Gamma drawn = draw_gamma(shape);
    return scalar_value(scale * select(is_large(shape), drawn.boosted, exp(drawn.logarithm)));
  }

  Value beta() {
    call_.expect(2, 2, "a, b");
    const Expr a = positive(0, "first shape");
    const Expr b = positive(1, "second shape");
    const Gamma x = draw_gamma(a);
    const Gamma y = draw_gamma(b);
    // Tiny shapes make both logarithms infinite. Whichever is greater then gives 0 or 1.
    const Expr difference = out_.let("difference", y.logarithm - x.logarithm);
    const Expr extreme = select(less(y.decay * (a / b), x.decay), n(INFINITY), n(0));
    const Expr ratio = select(is_large(a) & is_large(b), y.boosted / x.boosted,
                              select(equal(difference, difference), exp(difference), extreme));
    return scalar_value(n(1) / (n(1) + ratio));
  }

  Value poisson() {
    call_.expect(1, 1, "mean");
    const Expr mean = out_.let("mean", call_.real(0));
    require_argument(call_, 0, at_most(n(0), mean) & at_most(mean, n(1e9)),
                     "the mean is {}, but must be from 0 to 1e9", mean);
    const Expr count = out_.declare("count", ir::integer(0));
    out_.when(
        less(mean, n(kLeastMeanForRejection)),
        [&] { invert(count, -mean, [&](const Expr& k) { return mean / k; }); },
        [&] { reject_poisson(count, mean); });
    return scalar_value(count);
  }

  Value binomial() {
    call_.expect(2, 2, "trials, probability");
    const Expr whole = out_.let("trials", call_.integer(0));
    const Expr given = out_.let("probability", call_.real(1));
    require_argument(call_, 0, at_most(ir::integer(0), whole), "cannot make {} trials", whole);
    require_argument(call_, 1, at_most(n(0), given) & at_most(given, n(1)),
                     "the probability is {}, but must be from 0 to 1", given);
    const Expr counts_failures = less(n(0.5), given);
    const Expr p = out_.let("p", select(counts_failures, n(1) - given, given));
    const Expr trials = out_.let("trials", out_.number(whole));
    const Expr count = out_.declare("count", ir::integer(0));
    out_.when(
        less(trials * p, n(kLeastMeanForRejection)),
        [&] {
          const Expr odds = out_.let("odds", p / (n(1) - p));
          invert(count, trials * log_of_one_less(p),
                 [&](const Expr& k) { return odds * (trials - k + n(1)) / k; });
        },
        [&] { reject_binomial(count, whole, p); });
    return scalar_value(select(counts_failures, whole - count, count));
  }

 private:
  using Iteration = ir::Builder::Iteration;

  static constexpr double kLeastMeanForRejection = 10;

  Expr n(double number) const { return out_.number(number); }

  /// The distance from 1 to the next float.
  double epsilon() const { return out_.real == Scalar::Float32 ? 0x1p-23 : 0x1p-52; }

  /// The polynomial with these coefficients, from the constant one up.
  Expr series(const Expr& x, std::initializer_list<double> coefficients) const {
    Expr sum;
    for (auto next = std::rbegin(coefficients); next != std::rend(coefficients); ++next)
      sum = sum ? n(*next) + x * sum : n(*next);
    return sum;
  }

  Expr positive(size_t argument, const std::string& name) {
    Expr value = out_.let(name, call_.real(argument));
    require_argument(call_, argument, less(n(0), value) & less(value, n(INFINITY)),
                     fmt::format("the {} is {{}}, but must be above 0 and finite", name), value);
    return value;
  }

  void until_accepted(const ir::Builder::LoopBody& body) {
    out_.loop({.kind = ir::Stmt::Kind::Loop}, "", body);
  }

  /// log(1 - p), without the digits that 1 - p would lose.
  Expr log_of_one_less(const Expr& p) {
    return select(less(p, n(std::pow(epsilon(), 0.2))),
                  -p * series(p, {1, 1.0 / 2, 1.0 / 3, 1.0 / 4, 1.0 / 5}), log(n(1) - p));
  }

  /// 1 - exp(x) for a negative x, likewise.
  Expr one_less_exp(const Expr& x) {
    return select(less(-x, n(std::pow(epsilon(), 0.2))),
                  -x * series(x, {1, 1.0 / 2, 1.0 / 6, 1.0 / 24, 1.0 / 120}), n(1) - exp(x));
  }

  /// A draw from a gamma distribution with the scale 1.
  struct Gamma {
    Expr logarithm;  // a draw of a small shape may be too small for a float, but this is not
    Expr boosted;    // the draw itself, unless the shape is below 1
    Expr decay;  // for such a shape, the logarithm is that of `boosted` less this over the shape
  };

  /// Draws of such a shape lie so close together that their logarithms would round alike.
  Expr is_large(const Expr& shape) const { return less(n(1 / std::sqrt(epsilon())), shape); }

  // Marsaglia and Tsang, "A simple method for generating gamma variables", 2000.
  Gamma draw_gamma(const Expr& shape) {
    const Expr d = out_.let("d", select(less(shape, n(1)), shape + n(1), shape) - n(1.0 / 3));
    const Expr c = out_.let("c", n(1) / sqrt(n(9) * d));
    Gamma drawn{out_.declare("log_of_gamma", n(0)), out_.declare("gamma", n(0)),
                out_.declare("decay", n(0))};
    until_accepted([&](const Iteration& attempt) {
      const Expr x = out_.let("x", draw_normal(call_));
      const Expr y = out_.let("y", c * x);
      const Expr root = out_.let("root", n(1) + y);
      const Expr v = out_.let("v", root * root * root);
      out_.assign(drawn.logarithm, log(v));
      out_.assign(drawn.boosted, d + d * (y * series(y, {3, 3, 1})));
      // For a large shape the terms of the bound nearly cancel, so it is taken from its series.
      const Expr bound = select(
          is_large(shape), x * x * y * y * series(y, {-1.0 / 12, 1.0 / 15, -1.0 / 18, 1.0 / 21}),
          n(0.5) * x * x + d * (n(1) - v + drawn.logarithm));
      out_.leave_if(less(n(0), v) & at_most(-draw_exponential(call_), bound), attempt.exit);
    });
    out_.assign(drawn.logarithm, drawn.logarithm + log(d));
    out_.when(less(shape, n(1)), [&] {
      out_.assign(drawn.decay, draw_exponential(call_));
      out_.assign(drawn.logarithm, drawn.logarithm - drawn.decay / shape);
    });
    return drawn;
  }

  /// Counts up from 0 while a draw lies within the chance of a greater count. Working from that
  /// end keeps the chance of a rare success exact. `ratio` gives the chance of a count, over that
  /// of the one before.
  void invert(const Expr& count, const Expr& log_chance_of_zero,
              const std::function<Expr(const Expr&)>& ratio) {
    const Expr exponent = out_.let("exponent", log_chance_of_zero);
    const Expr drawn = out_.let("drawn", draw_complement_finely(call_));
    const Expr chance = out_.declare("chance", exp(exponent));
    const Expr tail = out_.declare("tail", one_less_exp(exponent));
    const Expr negligible = out_.let("negligible", tail * n(epsilon() / 4));
    until_accepted([&](const Iteration& step) {
      out_.assign(chance, chance * ratio(out_.number(count + ir::integer(1))));
      // Rounding can leave a rest of the tail that no count uses up.
      out_.leave_if(less(tail, drawn) | at_most(chance, negligible), step.exit);
      out_.assign(count, count + ir::integer(1));
      out_.assign(tail, tail - chance);
    });
  }

  /// Stirling's series: log(x!) less log(sqrt(2 pi x) (x / e)^x).
  Expr stirling_error(const Expr& x) {
    return series(out_.let("inverse_square", n(1) / (x * x)), {1.0 / 12, -1.0 / 360, 1.0 / 1260}) /
           x;
  }

  /// The logarithm of the chance of `k` under a Poisson distribution, whose mean is `excess` less
  /// than that. The large terms of the usual formula cancel, so this is the form of Loader, "Fast
  /// and accurate computation of binomial probabilities", 2000.
  Expr log_poisson(const Expr& k, const Expr& excess, const Expr& mean) {
    // The series for the factorial needs a number of at least 4, so a smaller one is shifted there.
    const Expr is_small = out_.let("is_small", less(k, n(4)));
    const Expr x = out_.let("x", select(is_small, k + n(4), k));
    const Expr d = out_.let("d", select(is_small, excess + n(4), excess));
    const Expr shift =
        select(is_small, log(x * (x - n(1)) * (x - n(2)) * (x - n(3))) - n(4) * log(mean), n(0));
    const Expr v = out_.let("v", d / (x + mean));
    const Expr deviance = select(
        less(make(Op::Abs, {v}), n(0.1)),
        v * (d + x * v * v * series(out_.let("w", v * v), {2.0 / 3, 2.0 / 5, 2.0 / 7, 2.0 / 9})),
        x * log(x / mean) - d);
    return out_.let("log_chance", shift - deviance - stirling_error(x) -
                                      n(0.5) * log(n(2 * std::numbers::pi) * x));
  }

  /// The constants of Hörmann's transformed rejection with squeeze.
  struct Hat {
    Expr a;
    Expr b;
    Expr mean;
    Expr shift;  // of its centre from the mean
    Expr squeeze;
    Expr scale;
    Expr most;  // an int
  };

  /// A float may be too coarse to tell large counts apart, so this draws the distance from the
  /// mean's whole part. `log_chance` takes a count, and by how much it exceeds the mean.
  void reject(const Expr& count, const Hat& hat,
              const std::function<Expr(const Expr& k, const Expr& excess)>& log_chance) {
    const Expr base = out_.let("base", ir::convert(Scalar::Int, hat.mean));
    const Expr fraction = out_.let("fraction", hat.mean - floor(hat.mean));
    until_accepted([&](const Iteration& attempt) {
      const Expr u = out_.let("u", draw(call_) - n(0.5));
      const Expr v = draw(call_);
      const Expr edge = out_.let("edge", n(0.5) - make(Op::Abs, {u}));
      const Expr distance = out_.let(
          "distance", ir::convert(Scalar::Int,
                                  floor((n(2) * hat.a / edge + hat.b) * u + fraction + hat.shift)));
      out_.when(at_most(-base, distance) & at_most(distance, hat.most - base), [&] {
        out_.assign(count, base + distance);
        out_.leave_if(at_most(n(0.07), edge) & at_most(v, hat.squeeze), attempt.exit);
        const Expr bound = log_chance(count, out_.let("excess", out_.number(distance) - fraction));
        out_.leave_if(at_most(log(v * hat.scale / (hat.a / (edge * edge) + hat.b)), bound),
                      attempt.exit);
      });
    });
  }

  // Hörmann, "The transformed rejection method for generating Poisson random variables", 1993.
  void reject_poisson(const Expr& count, const Expr& mean) {
    const Expr b = out_.let("b", n(0.931) + n(2.53) * sqrt(mean));
    reject(count,
           {n(-0.059) + n(0.02483) * b, b, mean, n(0.43), n(0.9277) - n(3.6224) / (b - n(2)),
            n(1.1239) + n(1.1328) / (b - n(3.4)), ir::integer(2'000'000'000)},
           [&](const Expr& k, const Expr& excess) {
             return log_poisson(out_.number(k), excess, mean);
           });
  }

  // Hörmann, "The generation of binomial random variates", 1993. A binomial chance is in proportion
  // to the product of the Poisson chances of its successes and its failures.
  void reject_binomial(const Expr& count, const Expr& trials, const Expr& p) {
    const Expr mean = out_.let("mean", out_.number(trials) * p);
    const Expr deviation = out_.let("deviation", sqrt(mean * (n(1) - p)));
    const Expr b = out_.let("b", n(1.15) + n(2.53) * deviation);
    const Hat hat{
        n(-0.0873) + n(0.0248) * b + n(0.01) * p, b,     mean, n(0.5), n(0.92) - n(4.2) / b,
        (n(2.83) + n(5.1) / b) * deviation,       trials};
    const auto log_chance = [&](const Expr& k, const Expr& excess) {
      const Expr of_successes = log_poisson(out_.number(k), excess, mean);
      return of_successes +
             log_poisson(out_.number(trials - k), -excess, out_.number(trials) - mean);
    };
    reject(count, hat, [&](const Expr& k, const Expr& excess) {
      const Expr fraction = out_.let("fraction", mean - floor(mean));
      // The mode lies this far above the mean's whole part.
      const Expr step = out_.let("step", floor(fraction + p));
      const Expr of_mode = log_chance(
          ir::convert(Scalar::Int, mean) + ir::convert(Scalar::Int, step), step - fraction);
      return log_chance(k, excess) - of_mode;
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
