"""YAML as people save it, read into mappings, lists and text.

Values stay as they were written: YAML's own typing would read 1:30:00 as 5400, 010 as 8 and 1e6 as
a word. Only the key tells what a value means.
"""

import re
from collections.abc import Callable
from itertools import chain
from pathlib import Path
from typing import Any

import yaml

from perfexp.errors import InputError
from perfexp.harness.config.values import is_null
from perfexp.text.decoding import read_text

_MAX_NODES = 200_000  # aliases can make a few lines stand for billions
_WORD_PROCESSOR_MARKS = str.maketrans({"\xa0": " ", "“": '"', "”": '"', "‘": "'", "’": "'"})


class Key(str):
    """A key of a mapping in a file, which knows its line."""

    mark: yaml.Mark


def fault(key: object, cause: str) -> yaml.MarkedYAMLError:
    """What is wrong under this key. `read_yaml` adds the file and the line."""
    return yaml.MarkedYAMLError(problem=cause, problem_mark=getattr(key, "mark", None))


def entries(key: object, value: Any) -> dict[Any, Any]:
    """What stands under this key, which must be a mapping or nothing."""
    if not isinstance(value, dict) and not is_null(value):
        raise fault(key, "expected lines of the form `key: value`, with a space after the colon")
    return value if isinstance(value, dict) else {}


def read_yaml(path: Path, interpret: Callable[[Any], Any]) -> Any:
    lines = re.split(r"\r\n|\r|\n", read_text(path))
    try:
        if root := yaml.compose("\n".join(map(_with_plain_spacing, lines)), yaml.SafeLoader):
            _check_size(root)
            return interpret(_data(root))
    except yaml.MarkedYAMLError as error:
        line, cause = error.problem_mark.line + 1 if error.problem_mark else 1, str(error.problem)
        if repr("\t") in cause:
            cause = "YAML takes no tab here. Write a space in its place"
        raise InputError(f"{path}, line {line}: {cause}.{_on_indentation(lines, line)}") from None
    except InputError:
        raise
    except (yaml.YAMLError, RecursionError, ValueError) as error:  # the last for 2024-13-01
        raise InputError(f"{path} is not YAML: {str(error).splitlines()[0]}.") from None
    raise InputError(f"{path} is empty. A study has lines such as `runs: 1000`.")


def _on_indentation(lines: list[str], near: int) -> str:
    """Where tabs and spaces are mixed, nothing tells how wide a tab was meant to be."""
    tabbed = [at for at, line in enumerate(lines, 1) if re.match(r" *\t\s*[^\s#]", line)]
    if not tabbed or not any(re.match(r" +[^\s#]", line) for line in lines):
        return ""
    nearest = min(tabbed, key=lambda at: (at > near, abs(at - near)))
    return f" Line {nearest} is indented by a tab, and others by spaces. Indent with spaces only."


def _with_plain_spacing(line: str) -> str:
    """YAML takes neither tabs nor no-break spaces around its marks, but editors put them there."""
    line = re.sub(r"^\s+", lambda lead: " " * len(lead[0].expandtabs(4)), line.rstrip())
    line = re.sub(r"(?<=[:,-])[\t\xa0]+|\t+(?=#)", " ", line)
    curled = r"(?<=[:,-] |.\[)[“‘][^“”‘’\"']*[”’](?=\s*(?:[],#]|$))"
    return re.sub(curled, lambda value: value[0].translate(_WORD_PROCESSOR_MARKS), line)


def _check_size(root: yaml.Node) -> None:
    nodes = [root]
    for node in nodes:
        if not isinstance(node, yaml.ScalarNode):
            nodes += node.value if isinstance(node, yaml.SequenceNode) else chain(*node.value)
        if len(nodes) > _MAX_NODES:
            raise fault(None, f"the study has more than {_MAX_NODES:,} entries; use range()")


def _data(node: yaml.Node, *, is_root: bool = True) -> Any:
    if isinstance(node, yaml.ScalarNode):
        return node.value
    if isinstance(node, yaml.SequenceNode):
        return [_data(item, is_root=False) for item in node.value]
    inherited: dict[Key, Any] = {}
    own: dict[Key, Any] = {}
    for written, value in node.value:
        key = Key(written.value)
        key.mark = written.start_mark
        if not isinstance(written, yaml.ScalarNode):
            raise fault(key, "expected a plain value here; check the indentation")
        if key == "<<":
            for parent in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                inherited = entries(key, _data(parent, is_root=is_root)) | inherited
        elif key in own:
            raise fault(key, f"{key} is set twice")
        elif is_root and key.lower() == "report":  # which has no sweeps, and takes YAML's types
            own[key] = yaml.SafeLoader("").construct_document(value)
        else:
            own[key] = _data(value, is_root=False)
    return inherited | own
