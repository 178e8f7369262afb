// The flight. Add `--out out` for a plot.
simulate [<=14] { h }

// The top of the first rebound: 10 * KEPT * KEPT.
E[<=14; 2](max: bounces == 1 ? h : 0)

// How often it bounces.
E[<=14; 2](max: bounces)
