// `E<> p`: some run reaches p. `A[] p`: p holds in every state of every run.
// All of these are true.

// The plant never gets stuck.
A[] not deadlock

// Each part can fail.
E<> expP1.FAULT
E<> expP2.FAULT
E<> expV.FAULT

// Each location of the tank is reachable.
E<> tank.HLV
E<> tank.HLA
E<> tank.LP0
E<> tank.HLB
E<> tank.HLP

// The location of the tank matches the level.
A[] tank.HLV == (H <= -LIMIT) && tank.HLA == (H > -LIMIT && H <= -BAND) && \
    tank.LP0 == (H > -BAND && H < BAND) && \
    tank.HLB == (H >= BAND && H < LIMIT) && tank.HLP == (H >= LIMIT)

// Each of the three commands is given. The level moves only once a part is stuck, so
// R1 and R3 are never obeyed by all three parts.
E<> controller.R1
E<> controller.R2
E<> controller.R3

// With nothing stuck, no other configuration is left standing.
A[] !controller.Decide && !F1 && !F2 && !F3 imply \
    (P1 && P2 && !V) || (P1 && !P2 && V) || (!P1 && !P2 && V)

// The region matches the level.
A[] !controller.Decide imply \
    controller.R1 == (H <= -BAND) && controller.R3 == (H >= BAND)

// A stuck part is never commanded.
A[] not (pump1.forced || pump2.forced || valve.forced)
