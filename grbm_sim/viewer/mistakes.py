"""The reviews of a page's logs, and their findings in the form that the page reads."""

from collections.abc import Sequence
from typing import Any

from grbm_sim.common.countdown import Countdown
from grbm_sim.common.progress import Progress
from grbm_sim.eventlog.playback import Playback
from grbm_sim.files.paths import PathLike
from grbm_sim.runner.review import Review, regret_text, review_of, shortfall_text
from grbm_sim.viewer.frames import StepRange


def review_all(logs: Sequence[PathLike], seconds: float, progress: Progress) -> list[Review]:
    """Review the logs in turn, each in its share of the time left. Ctrl-C leaves no time."""
    countdown = Countdown(seconds)
    reviews: list[Review] = []
    for log in logs:
        share = Countdown(countdown.left / (len(logs) - len(reviews)))
        reviews.append(review_of(Playback(log, forgiving=True), share, progress))
        if reviews[-1].interrupted:
            countdown = Countdown(0)
    return reviews


def notes_on(review: Review) -> list[str]:
    """Return the sentences that a review's marks must be read with."""
    if review.complete:
        return review.warnings
    return [*review.warnings, f"the review is {shortfall_text(review)}"]


def findings_of(review: Review, steps: StepRange) -> dict[str, Any]:
    """Return the mistakes in the steps that are shown, and what the page says about them all."""
    # An operation at the policy's start has step 0, and is shown with step 1.
    shown = [m for m in review.mistakes if steps.first <= max(1, m.step) <= steps.last]
    mistakes = [
        {
            "seq": mistake.seq,
            "frame": steps.frame_of(max(1, mistake.step)),
            "regret": mistake.regret,
            "did": mistake.did,
            "better": mistake.better,
        }
        for mistake in shown
    ]
    optimum = f"{review.lower:,}"
    if not review.exact:
        optimum += f" to {review.upper:,}"
    summary = f"Cost {review.cost:,}, optimum {optimum}. Regret: {regret_text(review)}."
    return {"mistakes": mistakes, "summary": summary, "notes": notes_on(review)}
