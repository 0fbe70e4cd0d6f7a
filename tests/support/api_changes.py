"""Compares two listings of the public API, and finds the changes that can break a program written for the earlier."""

import re

_ITEM = re.compile(r"(?:'[^']*'|\[\[.*?\]\](?=,|$)|\[[^\]]*\]|\([^)]*\)|[^,])+")
_ENTRY = re.compile(r"(?:class )?(\w+)(?:\((.*)\))?(?: < (\w+))?")


def items(text):
    """Split a list at its commas, and each item into what it is and its default, which is None if it has none."""
    pairs = (item.strip().partition("=") for item in _ITEM.findall(text))
    return {head: default if sign else None for head, sign, default in pairs}


def entries(listing):
    """Give the signature, base, members and methods of each name. A class has those of its base too."""
    found, package, entry = {}, "", {}
    for line in re.sub(r"\n {8}", " ", listing).splitlines():
        if line.startswith("["):
            package = line.strip("[]").split()[0]
        elif members := re.fullmatch(r" {4}(\w+): (.*)", line):
            entry[members[1]] = items(members[2])
        elif method := re.fullmatch(r" {4}(\w+)\((.*)\)", line):
            entry.setdefault("methods", {})[method[1]] = method[2]
        elif line and not line.startswith("#"):
            name, signature, base = _ENTRY.fullmatch(line).groups()
            entry = found[f"{package}.{name}"] = {"signature": signature, "base": base}
    for name, entry in found.items():
        entry["bases"], package = [], name.rpartition(".")[0]
        base = entry["base"]
        while base and base not in entry["bases"]:
            entry["bases"].append(base)
            inherited = found.get(f"{package}.{base}") or found.get(f"shaftline.{base}") or {"base": None}
            for kind in ("attributes", "methods"):
                entry[kind] = inherited.get(kind, {}) | entry.get(kind, {})
            base = inherited["base"]
    return found


def breaks(released, present):
    """Say what is gone or has changed, and what is newly required."""
    now = entries(present)
    for name, old in entries(released).items():
        if name not in now:
            yield f"{name} is gone"
        else:
            yield from (f"{name}: {change}" for change in _of_entry(old, now[name]))


def _of_entry(old, new):
    if old["base"] and old["base"] not in new["bases"]:
        yield f"it is no longer a {old['base']}"
    if old["signature"] is not None:
        yield from _of_signature(old["signature"], new["signature"] or "")
    for kind in ("parameters", "ports", "variables", "attributes"):
        yield from _of_items(old.get(kind, {}), new.get(kind, {}), lambda item, kind=kind: _needs_a_value(kind, item))
    if "tuple" in old["bases"] and list(old["attributes"]) != list(new["attributes"]):
        yield "it unpacks otherwise"
    for method, signature in old.get("methods", {}).items():
        if method not in new.get("methods", {}):
            yield f"{method} is gone"
        else:
            yield from (f"{method}: {change}" for change in _of_signature(signature, new["methods"][method]))


def _needs_a_value(kind, item):
    return kind == "parameters" or item.endswith("(Input)")


def _of_items(old, new, needs_a_value):
    for item, default in old.items():
        if item not in new:
            yield f"{item} is gone"
        elif default is not None and new[item] != default:
            yield f"the default of {item} was {default}"
    yield from (f"{item} is required" for item in new if item not in old and new[item] is None and needs_a_value(item))


def _of_signature(old, new):
    before, after = ({k: v for k, v in items(text).items() if k != "*"} for text in (old, new))
    yield from _of_items(before, after, lambda item: not item.startswith("*"))
    if _by_position(new)[: len(_by_position(old))] != _by_position(old):
        yield "the arguments have other positions"


def _by_position(signature):
    """List the arguments that may be given by position, with the one that takes all further such."""
    names = []
    for name in items(signature):
        names += [] if name == "*" or name.startswith("**") else [name]
        if name.startswith("*"):
            break
    return names
