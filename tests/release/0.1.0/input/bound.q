sup{Pump.Up}: Pump.x
