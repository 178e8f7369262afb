E<> Alarm.Ringing
A[] !Pump.Scrapped
E[] Pump.x <= LIFE
down --> !down
sup{Pump.Up}: Pump.x, LIFE
sup: age
