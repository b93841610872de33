"""The operators' public names, in the order of their numbers. Reading parameters needs no compiler."""

NEIGHBOURHOODS = (
    *("shift_1", "shift_2", "shift_3", "swap_1_1", "swap_2_1", "swap_2_2", "relocate", "two_opt"),
    *("two_opt_star", "change_vehicle", "outsource", "outsource_route", "insource"),
    *("move_shipment", "move_reload"),
)

REMOVALS = tuple(
    f"{name}_removal"
    for name in (
        "random",
        "worst",
        "related",
        "time_oriented",
        "strings",
        "crossing",
        "split",
        "route",
        "reduced_cost",
        "shipment",
        "trip",
    )
)
PERTURBATIONS = ("displacement", "route_reduction", "crew_reduction")  # of ILS, which RVND follows
INSERTIONS = ("greedy_insertion", "regret_insertion", "blinking_insertion")
COMPILED = (*REMOVALS, *PERTURBATIONS, "string_exchange", *INSERTIONS, "rvnd")
RANDOM, WORST, RELATED, TIME_ORIENTED, STRINGS = range(5)
CROSSING, SPLIT, ROUTE, REDUCED_COST, SHIPMENT, TRIP = range(5, 11)
DISPLACEMENT, ROUTE_REDUCTION, CREW_REDUCTION, EXCHANGE, GREEDY, REGRET, BLINKING, RVND = range(11, 19)
# Operators that have nothing to do unless the problem has a certain rule.
NEEDED_RULES = {
    **dict.fromkeys(("shipment_removal", "move_shipment"), "shipments"),
    **dict.fromkeys(("trip_removal", "move_reload"), "reloads"),
}
