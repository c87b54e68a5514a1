"""The report on a plan."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from matplotlib.figure import Figure

from vcplan_pymoo.results import advice, dates, wording
from vcplan_pymoo.results.answer import answer_of_plan
from vcplan_pymoo.results.delays.side_by_side import DelaySection
from vcplan_pymoo.results.front import Front, front_sentence
from vcplan_pymoo.results.savings import saving_rows
from vcplan_pymoo.results.solution import Solution, compares_convoys, convoy_rows, convoy_sentences, verdict
from vcplan_pymoo.results.timetables.assessment import Assessment
from vcplan_pymoo.views import plans
from vcplan_pymoo.views.report.assumptions import assumption_sentences, plan_facts
from vcplan_pymoo.views.report.choices import Choices
from vcplan_pymoo.views.report.page_parts import Drawn, image, rendered


def render_plan_report(
    done: Assessment,
    front: Front | None,
    drawn: Drawn,
    warnings: Sequence[str],
    delays: DelaySection | None = None,
    asides: Sequence[str] = (),
) -> str:
    """It is about ``done.advised``. ``front`` is None where no plan is feasible. ``asides`` are for the appendix."""
    advised = done.advised
    plan = advised.plan
    optimum = done.plan
    answer = answer_of_plan(optimum, done)
    passed_over = [optimum] if done.winner else []
    return rendered(
        "plan.html",
        answer,
        advised.trial,
        advised.baseline,
        drawn,
        warnings=warnings,
        asides=asides,
        delays=delays,
        assumptions=assumption_sentences(advised),
        facts=plan_facts(plan),
        done=done,
        advised=advised,
        plan=plan,
        when=f" in {plan.periods[drawn.period].name}" if plan.scenario.is_day else "",
        choices=Choices(plan, answer.title, front, passed_over),
        front=front,
        front_sentence=front_sentence(front) if front else "No plan is feasible, so there is no front.",
        verdict=verdict,
        saving=saving_rows(optimum, optimum.saving, optimum.gap == 0) if optimum.saving else None,
        convoys=(convoy_sentences(plan), convoy_rows(plan)) if compares_convoys(plan) else None,
        images=_images(plan, drawn.period),
        wording=wording,
        advice=advice,
        dates=dates,
    )


def _images(plan: Solution, period: int) -> dict[str, str | None]:
    role = "Advised plan" if plan.algorithm else "Your plan"
    one = plans.plan_title(plan, period, role)
    whole = plans.plan_title(plan, None, role)

    def draw_routes(figure: Figure) -> None:
        plans.plot_routes(plan, figure.add_subplot(), period=period)

    return {
        "routes": image(draw_routes, plans.routes_size(plan), one) if plan._is_route_plan else None,
        "loads": image(partial(plans.plot_loads, plan, period=period), plans.loads_size(plan), one),
        "day": image(partial(plans.plot_day, plan), plans.DAY_SIZE, whole) if plan.scenario.is_day else None,
    }
