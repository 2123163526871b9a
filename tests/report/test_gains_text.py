from dataclasses import replace

from brachyplan.model.protocol.criterion import Use
from brachyplan.report.text.wording import gains_text


def test_a_loss_is_not_called_a_gain(planned):
    def text(more_pct):
        plan = planned.front.plans[5]
        outcomes = tuple(
            replace(one, margin_pct=one.margin_pct + more_pct * (one.criterion.use is Use.SPARING))
            for one in plan.outcomes
        )
        return gains_text(planned.case, planned.front, replace(plan, outcomes=outcomes))

    assert f"plan 6 has {0.02 * planned.case.aim_gy:.2f} Gy (2.0 %) less sparing" in text(2)
    assert text(1e-6).endswith("plan 6 has the same sparing; at equal sparing, plan 6 has the same coverage.")
