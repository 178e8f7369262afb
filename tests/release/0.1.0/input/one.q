E<> down
