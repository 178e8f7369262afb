// The mean availability over the mission, as Bozz asks for it.
E[<=3000;1500](max: D)

// The same, without the observer that sets D.
E[<=3000;1500](share: !stopped)

// The probability that the plant is running at each time.
Pr[<=3000;10000](at: !stopped)

// The mean time between maintenances, and the number of corrective ones.
E[<=3000;1500](between: stopped)
E[<=3000;1500](count: crew.Corrective)
