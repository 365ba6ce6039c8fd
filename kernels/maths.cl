// The elementary functions, written once for the host and for every device and lane width.
//
// Vendors' exp and sin differ in the last bit, so these use only operations that IEEE 754 rounds
// correctly: + - * / sqrt and fma. They branch only on all lanes at once, so that they vectorise.
// The series are Taylor's. Needs Real, Word, V(name), R(number), BITS, FROM_BITS and ANY.

#ifndef MATHS_CONSTANTS
#define MATHS_CONSTANTS
#define BY_PRECISION(binary64, binary32) (SINGLE ? (binary32) : (binary64))
#define FRACTION_BITS BY_PRECISION(52, 23)
#define EXPONENT_BIAS BY_PRECISION(1023, 127)
// Adding this rounds to a whole number and leaves that number in the low bits.
#define ROUNDER R(BY_PRECISION(0x1.8p52, 0x1.8p23))
// Each constant is a sum of parts; a later part is the rounding error of those before it.
#define LN2_1 R(0x1.62e42fefa39efp-1)
#define LN2_2 R(BY_PRECISION(0x1.abc9e3b39803fp-56, -0x1.05c610p-29))
#define HALF_PI_1 R(0x1.921fb54442d18p0)
#define HALF_PI_2 R(BY_PRECISION(0x1.1a62633145c07p-54, -0x1.777a5cp-25))
#define HALF_PI_3 R(BY_PRECISION(-0x1.f1976b7ed8fbcp-110, -0x1.ee59dap-50))
#define TWO_THIRDS_1 R(0x1.5555555555555p-1)
#define TWO_THIRDS_2 R(BY_PRECISION(0x1.5555555555555p-55, -0x1.555556p-26))
#endif

INLINE Real V(nearest_whole)(Real x) { return (x + ROUNDER) - ROUNDER; }

INLINE Real V(with_sign_of)(Real magnitude, Real x) {
  return FROM_BITS(BITS(magnitude) ^ (BITS(x) & BITS(R(-0.0))));
}

INLINE Real V(magnitude)(Real x) { return V(with_sign_of)(x, x); }

// The rounding error of sum = a + b (Knuth's two-sum).
INLINE Real V(sum_error)(Real a, Real b, Real sum) {
  const Real b_rounded = sum - a;
  return (a - (sum - b_rounded)) + (b - b_rounded);
}

// Long division, in digits small enough that each step is exact. OpenCL's own fmod should be exact
// too, but PoCL 3's gives wrong values in one lane when another holds NaN.
OUTLINED Real V(exact_fmod)(Real x, Real y) {
  const Real digit = R(BY_PRECISION(0x1p40, 0x1p20));
  const Real divisor = V(magnitude)(y) > R(0) ? V(magnitude)(y) : R(NAN);
  Real rest = V(magnitude)(x) < R(INFINITY) && divisor == divisor ? V(magnitude)(x) : R(NAN);
  while (ANY(rest >= divisor)) {
    Real multiple = divisor;
    while (ANY(multiple * digit <= rest)) multiple = multiple * digit <= rest ? multiple * digit : multiple;
    const Real left = fma(-floor(rest / multiple), multiple, rest);
    rest = rest >= divisor ? (left < R(0) ? left + multiple : left) : rest;
  }
  return V(with_sign_of)(rest, x);
}

INLINE Real V(power_of_two)(Real whole) {
  return FROM_BITS(BITS(whole + (ROUNDER + R(EXPONENT_BIAS))) << FRACTION_BITS);
}

// e^(x + x_low), where x_low lies below the last bit of x.
INLINE Real V(exp_of_sum)(Real x, Real x_low) {
  const Real limit = R(BY_PRECISION(760, 110));
  x_low = V(magnitude)(x) < limit ? x_low : R(0);
  x = x > limit ? limit : (x < -limit ? -limit : x);
  const Real k = V(nearest_whole)(x * R(1.4426950408889634));
  const Real head = fma(-k, LN2_1, x);
  const Real tail = fma(-k, LN2_2, x_low);
  const Real r = head + tail;
  const Real r_low = V(sum_error)(head, tail, r);

  Real p = R(1.0 / 6227020800.0);
  p = fma(p, r, R(1.0 / 479001600.0));
  p = fma(p, r, R(1.0 / 39916800.0));
  p = fma(p, r, R(1.0 / 3628800.0));
  p = fma(p, r, R(1.0 / 362880.0));
  p = fma(p, r, R(1.0 / 40320.0));
  p = fma(p, r, R(1.0 / 5040.0));
  p = fma(p, r, R(1.0 / 720.0));
  p = fma(p, r, R(1.0 / 120.0));
  p = fma(p, r, R(1.0 / 24.0));
  p = fma(p, r, R(1.0 / 6.0));
  p = fma(p, r, R(0.5));
  const Real linear = R(1) + r;
  const Real y = linear + fma(r * r, p, fma(r_low, linear, (R(1) - linear) + r));

  // Two factors, because 2^k alone may not be representable where the result is.
  const Real half_k = V(nearest_whole)(k * R(0.5));
  return y * V(power_of_two)(half_k) * V(power_of_two)(k - half_k);
}

INLINE Real V(exact_exp)(Real x) { return V(exp_of_sum)(x, R(0)); }

// log(x) as a sum of two parts, from log(m) = 2 artanh((m - 1) / (m + 1)) with m near 1.
INLINE Real V(log_in_parts)(Real x, Real* low) {
  const Real boost = x < R(0x1p-100) ? R(60) : R(0);  // lifts subnormal numbers
  const Word bits = BITS(x * V(power_of_two)(boost));
  const Word exponent = (bits + (BITS(R(1)) - BITS(R(0.7071067811865476)))) >> FRACTION_BITS;
  const Real e = FROM_BITS(BITS(ROUNDER) + exponent) - (ROUNDER + R(EXPONENT_BIAS)) - boost;
  const Real m = FROM_BITS(bits + BITS(R(1)) - (exponent << FRACTION_BITS));

  const Real f = m - R(1);
  const Real inverse = R(1) / (m + R(1));
  const Real s = f * inverse;
  const Real s_low = fma(-s, f, fma(R(-2), s, f)) * inverse;
  const Real z = s * s;
  const Real cube = z * s;
  const Real cube_low = fma(z, s, -cube) + fma(fma(s, s, -z), s, R(3) * z * s_low);
  const Real third = cube * TWO_THIRDS_1;
  const Real third_low =
      fma(cube, TWO_THIRDS_1, -third) + fma(cube, TWO_THIRDS_2, cube_low * TWO_THIRDS_1);
  Real p = R(0);
  UNROLL for (int n = BY_PRECISION(25, 13); n >= 5; n -= 2) p = fma(p, z, R(2) / R(n));

  const Real whole = e * LN2_1;
  const Real first = whole + R(2) * s;
  const Real second = first + third;
  const Real rest = V(sum_error)(whole, R(2) * s, first) + V(sum_error)(first, third, second) +
                    fma(e, LN2_2, fma(e, LN2_1, -whole)) +
                    fma(cube * z, p, fma(R(2), s_low, third_low));
  const Real high = second + rest;
  *low = (second - high) + rest;
  const Real special = x == R(0) ? R(-INFINITY) : (x < R(0) ? R(NAN) : x);
  return x > R(0) && x < R(INFINITY) ? high : special;
}

INLINE Real V(exact_log)(Real x) {
  Real low;
  return V(log_in_parts)(x, &low);
}

INLINE Real V(general_pow)(Real x, Real y) {
  Real low;
  const Real base = V(magnitude)(x);
  const Real high = V(log_in_parts)(base, &low);
  const Real product = y * high;
  Real result = V(exp_of_sum)(product, fma(y, low, fma(y, high, -product)));
  result = base == R(1) && y == y ? R(1) : result;
  result = floor(y) == y && floor(y * R(0.5)) * R(2) != y ? V(with_sign_of)(result, x) : result;
  result = x < R(0) && base < R(INFINITY) && floor(y) != y ? R(NAN) : result;
  return y == R(0) || x == R(1) ? R(1) : result;
}

// The second to fourth powers are products, however the exponent came to be.
INLINE Real V(exact_pow)(Real x, Real y) {
  const Real square = x * x;
  const Real product = y == R(2) ? square : square * (y == R(3) ? x : square);
  if (!ANY(y != R(2) && y != R(3) && y != R(4))) return product;
  return y == R(2) || y == R(3) || y == R(4) ? product : V(general_pow)(x, y);
}

INLINE Real V(exact_cbrt)(Real x) {
  const Real a = V(magnitude)(x);
  const Real guess = V(exact_exp)(V(exact_log)(a) * R(1.0 / 3.0));
  const Real root = fma(a / (guess * guess) - guess, R(1.0 / 3.0), guess);  // one Newton step
  return a > R(0) && a < R(INFINITY) ? V(with_sign_of)(root, x) : x;
}

// (sin(r) - r) / r^3 for z = -r^2, and the same for sinh with z = r^2.
INLINE Real V(odd_series)(Real z) {
  Real p = R(1.0 / 355687428096000.0);
  p = fma(p, z, R(1.0 / 1307674368000.0));
  p = fma(p, z, R(1.0 / 6227020800.0));
  p = fma(p, z, R(1.0 / 39916800.0));
  p = fma(p, z, R(1.0 / 362880.0));
  p = fma(p, z, R(1.0 / 5040.0));
  p = fma(p, z, R(1.0 / 120.0));
  return fma(p, z, R(1.0 / 6.0));
}

// sin(x + quarters * pi / 2), with Cody and Waite's reduction.
INLINE Real V(shifted_sin)(Real x, Real quarters) {
  // Beyond this, neighbouring numbers lie far apart on the circle, and any point on it will do.
  const Real huge = R(BY_PRECISION(0x1p45, 0x1p20));
  if (ANY(V(magnitude)(x) > huge)) x = V(magnitude)(x) > huge ? V(exact_fmod)(x, R(4) * HALF_PI_1) : x;
  const Real k = V(nearest_whole)(x * R(0.6366197723675814));
  const Real r = fma(-k, HALF_PI_3, fma(-k, HALF_PI_2, fma(-k, HALF_PI_1, x)));
  const Real z = -(r * r);

  Real c = R(1.0 / 20922789888000.0);
  c = fma(c, z, R(1.0 / 87178291200.0));
  c = fma(c, z, R(1.0 / 479001600.0));
  c = fma(c, z, R(1.0 / 3628800.0));
  c = fma(c, z, R(1.0 / 40320.0));
  c = fma(c, z, R(1.0 / 720.0));
  c = fma(c, z, R(1.0 / 24.0));
  c = fma(c, z, R(0.5));
  const Word quadrant = BITS(k + quarters + ROUNDER);
  const Real y = (quadrant & 1) == 0 ? fma(r * z, V(odd_series)(z), r) : fma(c, z, R(1));
  return (quadrant & 2) == 0 ? y : -y;
}

INLINE Real V(exact_sin)(Real x) { return x == R(0) ? x : V(shifted_sin)(x, R(0)); }
INLINE Real V(exact_cos)(Real x) { return V(shifted_sin)(x, R(1)); }
INLINE Real V(exact_tan)(Real x) { return V(exact_sin)(x) / V(exact_cos)(x); }

// Folds the angle into [-pi/8, pi/8], where the series is short enough.
INLINE Real V(exact_atan2)(Real y, Real x) {
  const Real ax = V(magnitude)(x);
  const Real ay = V(magnitude)(y);
  Real ratio = (ay > ax ? ax : ay) / (ay > ax ? ay : ax);
  ratio = ax == ay ? (ax == R(0) ? R(0) : R(1)) : ratio;
  const Real eighths = ratio > R(0.41421356237309503) ? R(0.5) : R(0);
  const Real t = eighths > R(0) ? (ratio - R(1)) / (ratio + R(1)) : ratio;
  const Real z = -(t * t);
  Real p = R(0);
  UNROLL for (int n = BY_PRECISION(41, 19); n >= 3; n -= 2) p = fma(p, z, R(1) / R(n));

  Real angle = fma(eighths, HALF_PI_1, fma(eighths, HALF_PI_2, fma(t * z, p, t)));
  angle = ay > ax ? HALF_PI_1 - (angle - HALF_PI_2) : angle;
  angle = V(with_sign_of)(R(1), x) < R(0) ? R(2) * HALF_PI_1 - (angle - R(2) * HALF_PI_2) : angle;
  return V(with_sign_of)(angle, y);
}

INLINE Real V(exact_atan)(Real x) { return V(exact_atan2)(x, R(1)); }
INLINE Real V(exact_asin)(Real x) { return V(exact_atan2)(x, sqrt((R(1) - x) * (R(1) + x))); }
INLINE Real V(exact_acos)(Real x) { return V(exact_atan2)(sqrt((R(1) - x) * (R(1) + x)), x); }

// e^|x| / 2, which is finite a little further out than e^|x|.
INLINE Real V(exp_over_two)(Real x) {
  const Real a = V(magnitude)(x);
  const Real e = V(exact_exp)(a > R(40) ? a * R(0.5) : a);
  return e * R(0.5) * (a > R(40) ? e : R(1));
}

INLINE Real V(exact_cosh)(Real x) {
  const Real h = V(exp_over_two)(x);
  return h + R(0.25) / h;
}

INLINE Real V(exact_sinh)(Real x) {
  const Real h = V(exp_over_two)(x);
  return V(magnitude)(x) < R(1) ? fma(x * x * x, V(odd_series)(x * x), x)
                                : V(with_sign_of)(h - R(0.25) / h, x);
}

INLINE Real V(exact_tanh)(Real x) {
  return V(magnitude)(x) > R(22) ? V(with_sign_of)(R(1), x) : V(exact_sinh)(x) / V(exact_cosh)(x);
}

// Halves round away from zero.
INLINE Real V(exact_round)(Real x) {
  const Real a = V(magnitude)(x);
  const Real whole = floor(a);
  return V(with_sign_of)(a - whole >= R(0.5) ? whole + R(1) : whole, x);
}

// Into [0, size). A tiny negative x plus size rounds to size itself, which counts as 0.
INLINE Real V(wraparound)(Real x, Real size) {
  const Real once = x >= size ? x - size : x;
  const Real r = ANY(!(V(magnitude)(once) < size)) ? V(exact_fmod)(x, size) : once;
  const Real wrapped = r < R(0) ? r + size : r + R(0);
  return wrapped >= size ? R(0) : wrapped;
}

// The difference of two points on a circle of length `size`, the shorter way round.
INLINE Real V(shortest)(Real difference, Real size) {
  return fma(-V(nearest_whole)(difference * (R(1) / size)), size, difference);
}
