"""What users hold: problems, plans, results and pools, with their validation and the plain evaluator."""
