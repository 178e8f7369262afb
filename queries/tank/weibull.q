// With BETA = 1 these equal the answers for failure.xta. Try `--set BETA=3`.

// Overflow.
Pr[<=3000](<> tank.HLP)

// Dry-out.
Pr[<=3000](<> tank.HLV)
