"""What a search works on: the instance, the solution, its schedules, undo, snapshots and the route table."""
