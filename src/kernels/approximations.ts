/**
 * Polynomials that the float32 engines share, lowest power first. Each is a least-squares fit on Chebyshev
 * nodes, and test/kernels/approximations.test.js holds it to the error stated here.
 *
 * The two tail functions take a ≥ 0 through t = 1 / (1 + a / TAIL_SCALE). With φ the normal density,
 *
 *     Φ(−a) = φ(a) t MILLS(t)        Φ(a) = 1 − Φ(−a)
 *     h(−a) = φ(a) t² EXCESS(t)      h(a) = a + h(−a)
 *
 * so the factor that underflows, φ(a), can be kept in logarithms.
 */
export const TAIL_SCALE = 4;

/** Relative error below 1e-6. */
export const MILLS = [
  0.250000176, 0.24996802, 0.235304776, 0.193014274, 0.212361999, -0.0409705888, 0.283652664, -0.140579752,
  0.0105616473,
];

/** Relative error below 5e-6. */
export const EXCESS = [
  0.0625002527, 0.124948428, 0.177442814, 0.183323469, 0.312197043, -0.181501458, 0.664278642, -0.401610123,
  0.0584170706,
];

/** cos(2πt) in powers of t², for |t| ≤ ½. Absolute error below 1e-7 before rounding. */
export const COS_TURNS = [
  0.999999989, -19.7392045, 64.9391175, -85.4501395, 60.167631, -25.9675992, 6.52865816,
];

/** sin(πt) / t and cos(πt) in powers of t², for |t| ≤ ½. Absolute errors below 5e-8 before rounding. */
export const HALF_SINE = [3.14159258, -5.16770687, 2.55003119, -0.598044194, 0.0772183862];
export const HALF_COSINE = [0.999999953, -4.93479283, 4.05841135, -1.33187657, 0.219689611];

/** 2ᵗ for |t| ≤ ½. Relative error below 1e-7 before rounding. */
export const EXP2 = [1.00000007, 0.693146949, 0.240221218, 0.0555074262, 0.00967545975, 0.00132669704];
