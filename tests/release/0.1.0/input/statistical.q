Pr[<=3](<> down)
Pr[<=3](at: down)
Pr[age<=3](<> down)
E[<=10](share: down)
E[<=3](between: down)
E[<=0.5](between: down)
Pr[<=3](<> down) >= 0.1
Pr[<=4](<> down) >= Pr[<=0.5](<> down)
simulate [<=3; 2] { down, Pump.x }
simulate [<=3; 50] { down } : 1 : down
