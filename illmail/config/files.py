"""Read the config file, and name every mistake in it with its key and the fix."""

import difflib
import tomllib
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_args

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from illmail.config.schema import Catalog, Config, Library
from illmail.config.spreadsheet import read_libraries
from illmail.config.values import Table, is_loopback
from illmail.errors import ConfigError, InputError
from illmail.formats import text


def load(path: Path) -> Config:
    """The config at `path`, with the libraries of its CSV file."""
    folder = path.absolute().parent
    try:
        document = tomllib.loads(_read(path, "`illmail init` writes one, and -c names another"))
    except tomllib.TOMLDecodeError as error:
        raise ConfigError(f"{path} is not valid TOML: {error}") from error

    rows: dict[int, str] = {}
    bridge, listed = document.get("bridge"), document.setdefault("library", [])
    name = bridge.get("libraries_file") if isinstance(bridge, dict) else None
    if isinstance(name, str) and isinstance(listed, list):
        sheet = _read(folder / Path(name).expanduser(), "mend bridge.libraries_file")
        for number, library in read_libraries(sheet, name):
            rows[len(listed)] = f"{name} row {number}"
            listed.append(library)

    try:
        config = Config.model_validate(document, context={"folder": folder})
        mistakes = list(_contradictions(config))
    except ValidationError as error:
        mistakes = [_mistake(fault, document, rows) for fault in error.errors()]
    if mistakes:
        raise ConfigError("\n".join(f"{path}: {mistake}" for mistake in mistakes))
    return config


def _read(path: Path, fix: str) -> str:
    try:
        return text.normalise(text.decode(path.read_bytes()))
    except OSError as error:
        raise ConfigError(f"{path} cannot be read ({error.strerror}): {fix}") from error
    except InputError as error:
        raise ConfigError(f"{path} cannot be read: {error}") from error


def _mistake(fault: ErrorDetails, document: dict[str, Any], rows: dict[int, str]) -> str:
    steps = fault["loc"]
    key = "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in steps)[1:]
    if steps[0] == "library" and len(steps) > 1 and isinstance(index := steps[1], int):
        entry = document["library"][index]
        symbol = entry.get("symbol") if isinstance(entry, dict) else None
        if place := rows.get(index) or symbol:
            key = key.replace(f"[{index + 1}]", f"[{place}]", 1)

    if fault["type"] == "missing":
        return f"{key}: missing; add it"
    if fault["type"] == "tuple_type":
        return f'{key}: must be a list, written ["a", "b"], or [[{steps[-1]}]] for a table'
    if fault["type"] == "model_type":
        return f"{key}: must be a table, written [{steps[-1]}]"
    if fault["type"] == "extra_forbidden":
        close = difflib.get_close_matches(str(steps[-1]), _keys_at(steps[:-1]), n=1)
        return f"{key}: unknown key; " + (f"did you mean {close[0]}?" if close else "remove it")
    return f"{key}: " + fault["msg"].removeprefix("Value error, ").replace("Input should", "must")


def _keys_at(steps: tuple[int | str, ...]) -> list[str]:
    table: type[Table] = Config
    for step in steps:
        if isinstance(step, str):
            kind = table.model_fields[step].annotation
            table = next(t for t in (*get_args(kind), kind) if hasattr(t, "model_fields"))
    return list(table.model_fields)


def _contradictions(config: Config) -> Iterator[str]:
    """Mistakes that show only when one key is set against another."""
    for symbol, count in Counter(each.symbol.upper() for each in config.library).items():
        if count > 1:
            yield f"library[{symbol}].symbol: listed {count} times; keep one"
    for library in config.library:
        key = f"library[{library.symbol}]"
        for lender in library.lenders:
            if config.find(lender) in (None, library):
                yield f"{key}.lenders: {lender} is not another library; add it or remove it"
        for address in filter(None, (library.email, library.staff_email)):
            if config.bridge.plus_part(address) is not None:
                yield f"{key}: {address} is the bridge's own address; give the library's"
    if config.bridge.plus_part(config.bridge.operator or "") is not None:
        yield "bridge.operator: this is the bridge's own address; give a person's"
    if config.labels:
        from illmail.formats.catalog.labels import FIELDS

        for field in config.labels.keys() - set(FIELDS):
            yield f"labels.{field}: unknown field; use one of {', '.join(FIELDS)}"
    yield from dict.fromkeys(_unprovable(config))


def _unprovable(config: Config) -> Iterator[str]:
    bridge, smtp = config.bridge, config.smtp
    speakers: tuple[Library | Catalog, ...] = (*config.library, *config.catalog)
    for speaker in speakers:
        proofs = bridge.require if speaker.require is None else speaker.require
        if "dmarc" in proofs and not bridge.authserv_id:
            yield 'bridge.authserv_id: missing; require = ["dmarc"] needs it'
        if "auth" in proofs and not (smtp and smtp.users):
            yield 'smtp.users: missing; require = ["auth"] needs at least one'
        if "network" in proofs and not (speaker.networks or bridge.networks):
            yield 'bridge.networks: missing; require = ["network"] needs it, there or on the sender'
        if smtp and not (proofs or smtp.allow_unauthenticated or is_loopback(smtp.listen[0])):
            yield (
                "smtp.listen: beyond loopback anyone could forge a library's From address; "
                "set bridge.require, or smtp.allow_unauthenticated = true"
            )
