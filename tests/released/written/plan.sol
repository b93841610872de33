Route #1: 3 1 7
Route #2: 4 2
Route #3: 5 6
Vehicle types: 0 0 1
Crews: 1 1 1
Outsourced: 8
Cost 329.375
