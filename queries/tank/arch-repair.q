// Version 4, at 50, 100 and 500 hours. With repairs both events are rare, so ask for a
// relative precision: `--set VERSION=4 --relative-error 0.05`.

// Dry-out.
Pr[<=50](<> tank.Dry)
Pr[<=100](<> tank.Dry)
Pr[<=500](<> tank.Dry)

// Overflow.
Pr[<=50](<> tank.Overflow)
Pr[<=100](<> tank.Overflow)
Pr[<=500](<> tank.Overflow)
