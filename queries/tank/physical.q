// `E<> p`: some run reaches p. `A[] p`: p holds in every state of every run.
// All of these are true.

// The plant never gets stuck.
A[] not deadlock

// Each position of each part is reachable.
E<> pump1.ON
E<> pump1.OFF
E<> pump2.ON
E<> pump2.OFF
E<> valve.ON
E<> valve.OFF

// So is each of the eight configurations.
E<> pump1.OFF && pump2.OFF && valve.OFF
E<> pump1.OFF && pump2.OFF && valve.ON
E<> pump1.OFF && pump2.ON && valve.OFF
E<> pump1.OFF && pump2.ON && valve.ON
E<> pump1.ON && pump2.OFF && valve.OFF
E<> pump1.ON && pump2.OFF && valve.ON
E<> pump1.ON && pump2.ON && valve.OFF
E<> pump1.ON && pump2.ON && valve.ON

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
