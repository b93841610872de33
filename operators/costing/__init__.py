"""What an insertion, a move or a change of vehicle costs."""
