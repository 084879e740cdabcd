"""The parsing that all commands share."""

from collections import Counter
from typing import Any

from typer.core import TyperCommand


class StrictCommand(TyperCommand):
    """A command that refuses an option given twice, of which Typer would keep only the last."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _, _, given = self.make_parser(ctx).parse_args(list(args))
        for parameter, times in Counter(given).items():
            if times > 1 and not parameter.multiple:
                spellings = " or ".join([*parameter.opts, *parameter.secondary_opts])
                ctx.fail(f"{spellings} is given {times} times, but can be given only once.")
        return super().parse_args(ctx, args)
