"""The parsing and the help that all commands share."""

from collections import Counter, defaultdict
from typing import Any

from typer.core import TyperCommand


class Command(TyperCommand):
    """A command that refuses an option given twice, and shows its options in groups."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Typer alone would keep the last value of such an option."""
        _, _, given = self.make_parser(ctx).parse_args(list(args))
        for parameter, times in Counter(given).items():
            if times > 1 and not parameter.multiple:
                spellings = " or ".join([*parameter.opts, *parameter.secondary_opts])
                ctx.fail(f"{spellings} is given {times} times, but can be given only once.")
        return super().parse_args(ctx, args)

    def format_options(self, ctx: Any, formatter: Any) -> None:
        """Typer alone groups the options only in Rich's layout, which is slow to import."""
        groups = defaultdict(list)
        for parameter in self.get_params(ctx):
            group = getattr(parameter, "rich_help_panel", None)
            title = group or f"{parameter.param_type_name.title()}s"
            groups[title].append(parameter.get_help_record(ctx))
        for title, records in groups.items():
            with formatter.section(title):
                formatter.write_dl(records)
