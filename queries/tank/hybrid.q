// The mission is 1000 hours.

// Overflow.
Pr[<=1000](<> tank.HLP)

// Dry-out.
Pr[<=1000](<> tank.HLV)
