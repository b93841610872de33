"""Finding routes of negative reduced cost: by labeling, by local search or by inspection."""
