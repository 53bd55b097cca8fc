"""The rules `range` and `identity`: values that do not fit or that the unit refuses, and IDs used twice."""

from collections.abc import Iterator

from ssb import terms
from ssb_tools.line.check.survey import Finding, Survey, error, warning
from ssb_tools.line.derive import CHARGED_TAG_VERSION
from ssb_tools.line.fields import MOST, misfits
from ssb_tools.line.layout import Post


def check_range(survey: Survey) -> Iterator[Finding]:
    settings = survey.settings
    for post in survey.line.posts:
        point = post.point
        for misfit in misfits(point):
            yield error("range", post, f"{misfit}.")
        refused = "the unit refuses the telegram (GPI-SyRS-0033)"
        if point.tip > terms.PVPL_FLAT:
            yield error("range", post, f"TIP {point.tip} is no type of point, so {refused}. Give its type.")
        if point.nid_pi == 0 and point.tip != terms.TAG:
            yield error("range", post, f"With nid_pi 0 {refused}. Use 1 to {MOST['nid_pi']}.")
        if point.tip == terms.PVPL_FLAT:
            yield warning("range", post, "It reports a flat battery to every train. Make its tip pvpl.")
        if point.tip == terms.TAG and not (point.version or 0) & CHARGED_TAG_VERSION:
            yield warning("range", post, "It reports a flat battery to every train. Make its version 2 or 3.")

        enough = f"Make it {settings.l_cont_warning_cm / 100 + 1:g} m or more."
        if point.contact_m * 100 <= settings.l_cont_min_dir_impostata_cm:
            yield error("range", post, f"The unit refuses a contact_m of {point.contact_m:g}. {enough}")
        elif point.contact_m * 100 <= settings.l_cont_warning_cm:
            yield warning("range", post, f"The unit warns of a contact_m of {point.contact_m:g}. {enough}")


def check_identity(survey: Survey) -> Iterator[Finding]:
    first_with: dict[object, Post] = {}
    for post in sorted(survey.line.posts, key=lambda post: post.point.at_m):
        if (
            post.point.tip != terms.TAG
            and (first := first_with.setdefault(_identity(post), post)) is not post
        ):
            yield _used_twice(post, first)
    # A TAG's ID means nothing, except that the unit takes a repeat for a side lobe (GPI-SyRS-0012).
    for route in survey.routes:
        for before, post in zip(route.posts, route.posts[1:], strict=False):
            if terms.TAG in (before.point.tip, post.point.tip) and _identity(before) == _identity(post):
                yield _used_twice(post, before)


def _identity(post: Post) -> object:
    return post.point.version, post.point.area, post.point.nid_pi


def _used_twice(post: Post, first: Post) -> Finding:
    text = (
        f"Its ID, nid_pi {post.point.nid_pi} in area {post.point.area}, is also that of {first.name} at "
        f"{first.point.at_m:g} m. Give it another nid_pi, or leave that empty."
    )
    return error("identity", post, text)
