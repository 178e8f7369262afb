// `E<> p`: some run reaches p. `A[] p`: p holds in every state of every run.
// All of these are true.

// The plant never gets stuck.
A[] not deadlock

// Each of the three commands is given.
E<> controller.R1 && P1 && P2 && !V
E<> controller.R2 && P1 && !P2 && V
E<> controller.R3 && !P1 && !P2 && V

// With nothing stuck, no other configuration is left standing.
A[] driver.Wait && !controller.Decide && !F1 && !F2 && !F3 imply \
    (P1 && P2 && !V) || (P1 && !P2 && V) || (!P1 && !P2 && V)

// The region matches the level.
A[] driver.Wait && !controller.Decide imply \
    controller.R1 == (H <= -BAND) && controller.R3 == (H >= BAND)

// A stuck part is never commanded.
A[] not (pump1.forced || pump2.forced || valve.forced)

// The location of the tank matches the level.
A[] driver.Wait && !tank.Find imply \
    tank.HLV == (H <= -LIMIT) && tank.HLA == (H > -LIMIT && H <= -BAND) && \
    tank.LP0 == (H > -BAND && H < BAND) && \
    tank.HLB == (H >= BAND && H < LIMIT) && tank.HLP == (H >= LIMIT)
