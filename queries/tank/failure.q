// `Pr[<=T](<> p)` is the probability that p holds at some moment up to time T.
// The mission is 3000 units of 20 minutes: 1000 hours.
// The default precision is 0.05; `--epsilon 0.002` gives smooth curves.

// Overflow.
Pr[<=3000](<> tank.HLP)

// Dry-out.
Pr[<=3000](<> tank.HLV)
