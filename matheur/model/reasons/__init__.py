"""Why a customer is not served: what rules out every plan, or else what stops it in one plan."""

from matheur.model.plan import Plan
from matheur.model.problem import Problem
from matheur.model.reasons.obstacles import obstacles
from matheur.model.reasons.orders import Orders
from matheur.model.reasons.room import Room
from matheur.model.route_evaluation import is_customer


def unserved_reasons(problem: Problem, plan: Plan) -> dict[int, str]:
    """For each customer that the plan leaves out, by number: a clause such as "its window closes at ..."."""
    numbers = [int(visit) for visit in plan.unserved if is_customer(problem, visit)]
    if not numbers:
        return {}
    orders, reasons = Orders.of(problem, numbers), {}
    proved, room = obstacles(orders), Room(problem, plan)
    for k in range(len(orders)):
        visits = orders.visits(k)
        culprit, cause = proved[k][:2] if k in proved else room.hindrance(orders, k)
        for visit in visits:
            reasons[visit] = cause
            if culprit not in (visit, None):
                other = problem.customers[visits[visit == visits[0]] - 1]
                reasons[visit] = f"its shipment's other end, {other.id!r}, is left out: {cause}"
    return {visit: reasons[visit] for visit in numbers}
