"""The CVRP in edge variables: its LP, projected cuts, and branch-and-cut."""
