"""The rules of a working day, as summaries of a stretch of route and, where none is exact, as walks."""
