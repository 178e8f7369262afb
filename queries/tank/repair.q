// The mission is 1500 units of 20 minutes: 500 hours. With repairs both events are
// too rare for the default precision, so each query names its number of runs.

// Overflow.
Pr[<=1500; 250000](<> tank.HLP)

// Dry-out.
Pr[<=1500; 1000000](<> tank.HLV)
