// Does the station fail within a year?
Pr[<=8760](<> working < NEEDED)

// Its availability, and the mean time between its failures.
E[<=8760; 5000](share: working >= NEEDED)
E[<=8760; 5000](between: working < NEEDED)

// The crew never works on two pumps, and the station never gets stuck.
A[] (sum (i : id_t) Pump(i).InRepair) <= 1
A[] not deadlock
