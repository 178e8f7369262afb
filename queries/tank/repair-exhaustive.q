// `E<> p`: some run reaches p. `A[] p`: p holds in every state of every run.
// All of these are true.

// The plant never gets stuck.
A[] not deadlock

// Each part can come under maintenance.
E<> expP1.MAIN
E<> expP2.MAIN
E<> expV.MAIN

// Repairs run in R1 and in R3, and are suspended in R2.
E<> repairP1.M && controller.R1
E<> repairP1.M && controller.R3
E<> repairP1.S && controller.R2
E<> repairP2.M && controller.R1
E<> repairP2.M && controller.R3
E<> repairP2.S && controller.R2
E<> repairV.M && controller.R1
E<> repairV.M && controller.R3
E<> repairV.S && controller.R2

// It is never the other way round.
A[] not (controller.R2 && (repairP1.M || repairP2.M || repairV.M))
A[] not ((controller.R1 || controller.R3) && (repairP1.S || repairP2.S || repairV.S))
