"""A command's help in the usual Unix notation. Typer's own shows Python's type names, such as `<list[str]>`."""

from typing import Any

from typer.core import TyperCommand


class PlainCommand(TyperCommand):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return ["[OPTIONS]", *(_argument(each) for each in self._visible(ctx, "argument"))]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        for heading, rows in (
            ("Arguments", [(_placeholder(each), each.help) for each in self._visible(ctx, "argument") if each.help]),
            ("Options", [(_option(each), _explanation(each, ctx)) for each in self._visible(ctx, "option")]),
        ):
            if rows:
                with formatter.section(heading):
                    formatter.write_dl(rows)

    def _visible(self, context: Any, kind: str) -> list[Any]:
        parameters: list[Any] = self.get_params(context)
        return [each for each in parameters if each.param_type_name == kind and not each.hidden]


def _placeholder(parameter: Any) -> str:
    name = parameter.metavar or max(parameter.opts, key=len).rpartition("-")[2].upper()
    return str(name).strip("[].")


def _argument(parameter: Any) -> str:
    name = _placeholder(parameter)
    return (name if parameter.required else f"[{name}]") + ("..." if parameter.nargs == -1 else "")


def _option(parameter: Any) -> str:
    names = " / ".join(", ".join(sorted(each, key=len)) for each in (parameter.opts, parameter.secondary_opts) if each)
    return names if parameter.is_flag else f"{names} {_placeholder(parameter)}"


def _explanation(parameter: Any, context: Any) -> str:
    sentences, default = [parameter.help or ""], parameter.default
    if choices := [each.value for each in parameter.shell_complete(context, "") if each.type == "plain"]:
        sentences.append(f"One of: {', '.join(choices)}.")
    if parameter.show_default and default and isinstance(default, str | int | float) and not parameter.is_flag:
        sentences.append(f"Default: {default}.")
    return " ".join(sentences).strip()
