// The operations on which equal results rest, for operands whose right answers the host knows.
// src/runtime/kernels/arithmetic_check.cpp lists the answers in the same order.

kernel void known_answers(int count, int run, global const real* restrict operands,
                          global real* restrict answers) {
  FOR_RUN(i, count, run) {
    const real a = operands[3 * i];
    const real b = operands[3 * i + 1];
    const real c = operands[3 * i + 2];
    global real* answer = answers + 9 * i;
    answer[0] = fma(a, b, c);
    answer[1] = a * b + c;
    answer[2] = (a + b) - b;
    answer[3] = a / b;
    answer[4] = a / 3;
    answer[5] = sqrt(fabs(a));
    answer[6] = floor(a);
    answer[7] = exact_exp(b);
    answer[8] = exact_sin(b);
  }
}
