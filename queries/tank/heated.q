// The mission is 1000 hours.

// Overflow.
Pr[<=1000](<> tank.HLP)

// Dry-out.
Pr[<=1000](<> tank.HLV)

// Boiling.
Pr[<=1000](<> tank.BOIL)

// The level and the temperature in a run that boils.
simulate [<=1000; 1000] { H, T } : 1 : tank.BOIL
