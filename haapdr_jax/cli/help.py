"""The text of `--help`."""

from collections.abc import Iterable

from haapdr_jax.cli.command_table import COMMANDS, Command
from haapdr_jax.cli.keys import Key, pipeline_keys, read_keys


def general_help() -> str:
    return "\n".join(
        [
            "haapdr turns a phone's sensor recording into the 3D path that was walked.",
            "",
            "Usage: haapdr COMMAND [PATH...] [key=value...]",
            "",
            "Commands:",
            *(f"  {command.name:<10}{command.summary}" for command in COMMANDS.values()),
            "",
            "haapdr COMMAND --help lists a command's keys, and haapdr --version the release.",
            "New here? Run: haapdr demo",
        ]
    )


def command_help(command: Command) -> str:
    keys = read_keys(command.name)
    lines = [f"Usage: {command.usage}", "", command.summary]
    if command.models:
        lines.append(f"NAME is one of {', '.join(command.models)}.")
    if command.takes_paths:
        lines.append("A PATH is a file, a zip, a recording's folder or a folder of many.")
    if command.name == "live":
        lines.append("The rows are CSV with a header: t_s, acc_x, acc_y, acc_z and so on.")
    lines += ["", "Keys:", *_key_lines(keys.values())]
    if "pipeline" in keys:
        lines += ["", "Settings of the default pipeline:", *_key_lines(pipeline_keys().values())]
    failed = f"some recordings failed and the rest were {'written' if command.writes else 'shown'}"
    failed = "some input was left out" if command.name == "live" else failed
    for_jobs = [
        "  -m, --multirun    run once for every combination of values given as key=a,b,c",
        "  --config-dir DIR  also look in DIR, where pipeline=NAME finds pipeline/NAME.yaml",
    ]
    lines += [
        "",
        "Flags:",
        *for_jobs * command.writes,
        "  --cfg job         print the config and run nothing; also --package KEY and --resolve",
        "  --info [TOPIC]    print how Hydra composes the config, as in --info defaults-tree",
        "  -h, --help        show this text",
        "",
        "Examples:",
        *(f"  {example}" for example in command.examples),
        "",
        f"Exit status: 0 all done, 1 {failed}, 2 a wrong call.",
    ]
    return "\n".join(lines)


def _key_lines(keys: Iterable[Key]) -> list[str]:
    meanings = {f"{k.name}={'' if k.default == 'null' else k.default}": k.meaning for k in keys}
    width = max(map(len, meanings))
    return [f"  {pair:<{width}}  {meaning}".rstrip() for pair, meaning in meanings.items()]
