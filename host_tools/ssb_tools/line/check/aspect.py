"""The rule `aspect`: at every moment, each signal brings a train to the speed that the next one asks for."""

from collections.abc import Iterator

from ssb import terms
from ssb.control import aspects
from ssb.terms import NO_LIMIT
from ssb_tools.line.check.survey import Finding, Survey, error, lights, speed, warning
from ssb_tools.line.layout import Post
from ssb_tools.line.rows import AUTO, AUTO_DIVERGING
from ssb_tools.line.signalling import (
    DISTANT,
    Signalling,
    announces,
    entry_kmh,
    follow,
    has_target,
    is_diverging,
)


def check_aspect(survey: Survey) -> Iterator[Finding]:
    for post in survey.line.posts:
        if post.point.tip in DISTANT and terms.R in survey.can_show[post]:
            yield warning(
                "aspect", post, "A distant signal has no Rosso. Make it G, or make its tip protezione."
            )
    for post, pairs in _pairs(survey).items():
        ahead = post.next_signal
        assert ahead
        wrong = [(pair, at_s) for pair, at_s in pairs.items() if not announces(post, *pair)]
        for (own, next_aspect), at_s in wrong:
            right = follow(post, AUTO_DIVERGING if is_diverging(own) else AUTO, next_aspect)
            text = (
                f"{f'From {at_s:g} s it' if at_s else 'It'} shows {lights(own)}, while {ahead.name} shows "
                f"{lights(next_aspect)}, which asks for {speed(entry_kmh(ahead.point, next_aspect))}. "
                f"Make it {lights(right)}, or auto."
            )
            yield error("aspect", post, text)
        if not wrong:
            yield from _check_fixed(survey, post, ahead)


def _pairs(survey: Survey) -> dict[Post, dict[tuple[int, int], float]]:
    """For each signal, its aspect and the next one's as they are shown together, and from when."""
    signalling = Signalling(survey.line)
    signalling.advance(0)
    pairs: dict[Post, dict[tuple[int, int], float]] = {}
    changed, at_s = survey.line.posts, 0.0
    while True:
        for post in (post for one in changed for post in (one, one.last_signal)):
            if post and post.is_signal and post.next_signal:
                pair = (signalling.shown[post], signalling.shown[post.next_signal])
                pairs.setdefault(post, {}).setdefault(pair, at_s)
        if signalling.next_change_s is None:
            return pairs
        at_s = signalling.next_change_s
        changed = signalling.advance(at_s)


def _check_fixed(survey: Survey, post: Post, ahead: Post) -> Iterator[Finding]:
    """A signal that never follows the next one."""
    if any(isinstance(setting, str) for setting in survey.can_be_set[post]):
        return
    own, next_aspects = survey.can_show[post], survey.can_show[ahead]
    for next_aspect in next_aspects:
        if not any(announces(post, aspect, next_aspect) for aspect in own):
            text = f"It never announces {lights(next_aspect)}, which {ahead.name} can show. Make it auto."
            yield warning("aspect", post, text)
            return
    free = all(entry_kmh(ahead.point, aspect) == NO_LIMIT for aspect in next_aspects)
    for aspect in own:
        early = aspects.TABLE_1[aspect].beyond and any(map(has_target, next_aspects))
        if free and has_target(aspect) and not early:
            clear = terms.R_V if is_diverging(aspect) else terms.V
            text = f"At {lights(aspect)} it slows a train, although {ahead.name} never asks for that."
            yield warning("aspect", post, f"{text} Make it {lights(clear)}, or auto.")
