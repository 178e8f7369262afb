// Versions 1 to 3 have a mission of 1000 hours. Choose one with `--set VERSION=n`.

// Dry-out.
Pr[<=1000](<> tank.Dry)

// Overflow.
Pr[<=1000](<> tank.Overflow)
