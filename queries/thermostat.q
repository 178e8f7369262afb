// Does the room fall below 12 degrees within a month?
Pr[<=720](<> T < 12)

// The share of the month in which it is comfortable.
E[<=720; 1000](share: T >= 18 && T <= 22)

// The coldest that it gets, on average.
E[<=720; 1000](min: T)

// One week in which it gets cold.
simulate [<=168; 1000] { T } : 1 : T < 12
