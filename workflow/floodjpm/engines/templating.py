"""Strict Jinja templates for engines' input files, any of which a study may replace."""

import re
import shlex
import traceback
from collections.abc import Callable, Collection, Mapping
from difflib import get_close_matches
from functools import cached_property
from pathlib import Path

import jinja2
from jinja2.sandbox import SandboxedEnvironment

from floodjpm import bundle
from floodjpm.doubts import doubt
from floodjpm.errors import InputError

SUFFIX = ".j2"


def literal(text: str) -> str:
    """Template source that renders as `text`, whatever Jinja marks it holds."""
    return re.sub(r"\{(?=[{%#]|\Z)", "{{ '{' }}", text)


class Templates:
    """The `*.j2` files of `templates/<engine>`, and those of the study's folder, which come first.

    Output has LF line ends. The filter `shell` quotes a word for a POSIX shell. Bytes that are not UTF-8
    pass through as surrogate escapes, so write the text with `errors="surrogateescape"`, as `write` does.
    """

    def __init__(
        self, engine: str, overrides: Path | None, filters: Mapping[str, Callable[..., str]] | None = None
    ) -> None:
        self._built_in, self._overrides = bundle.ROOT / "templates" / engine, overrides
        self._jinja = SandboxedEnvironment(
            loader=jinja2.FunctionLoader(self._load),
            undefined=jinja2.StrictUndefined,
            keep_trailing_newline=True,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        self._jinja.filters.update({"shell": lambda word: shlex.quote(str(word)), **(filters or {})})

    @cached_property
    def _in_force(self) -> dict[str, Path]:
        """Listed once, so that an engine renders the very templates that its recipe states."""
        found = {path.name: path for path in self._built_in.glob(f"*{SUFFIX}")}
        if self._overrides is not None:
            if not self._overrides.is_dir():
                cure = "Correct the `templates` key in config.yaml, or leave it out."
                raise InputError(self._overrides, "there is no such folder of templates", cure)
            found |= {path.name: path for path in self._overrides.glob(f"[!.]*{SUFFIX}")}
        return found

    def _load(self, name: str) -> tuple[str, str, None] | None:
        path = self._in_force.get(name)
        return None if path is None else (path.read_text("utf-8-sig", "surrogateescape"), str(path), None)

    def files(self) -> list[Path]:
        """The templates in force, in order of name."""
        return [path for _, path in sorted(self._in_force.items())]

    def unused(self) -> list[Path]:
        """Those that replace no built-in template, and that no other names."""
        files = self.files()
        return [
            path
            for path in files
            if not (self._built_in / path.name).exists()
            and not any(path.name.encode() in other.read_bytes() for other in files if other != path)
        ]

    def refuse_misnamed(self) -> None:
        """An unused template whose name is nearly that of a built-in one in force was meant to replace it."""
        replaceable = [path.stem for path in self.files() if path.parent == self._built_in]
        for path in self.unused():
            for meant in get_close_matches(path.stem, replaceable, 1):
                cure = f"Name it {meant}{SUFFIX} if it is to replace that one, or remove it."
                raise InputError(path, "this template would not be used", cure)

    def for_recipe(self, not_rendered: Collection[str] = ()) -> list[Path]:
        """Without the unused, and with the built-in one in place of any that this model never renders."""
        unused = self.unused()
        for path in unused:
            doubt(path, "this template is not used", "Name it as a built-in template is named, or remove it.")
        used = [path for path in self.files() if path not in unused]
        return [self._built_in / path.name if path.name in not_rendered else path for path in used]

    def render(self, name: str, /, **values: object) -> str:
        try:
            return self._jinja.get_template(name).render(values)
        except InputError:
            raise
        except jinja2.TemplateSyntaxError as error:
            cure = "Mend the template's Jinja syntax."
            raise InputError(
                error.filename or name, str(error.message), cure, place=f"line {error.lineno}"
            ) from None
        except (jinja2.TemplateError, TypeError, ValueError, ArithmeticError) as error:
            frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename.endswith(SUFFIX)]
            file, place = (frames[-1].filename, f"line {frames[-1].lineno}") if frames else (name, "")
            problem = f"no template {error}" if isinstance(error, jinja2.TemplateNotFound) else str(error)
            cure = f"Mend the template. Its variables are {', '.join(sorted(values))}."
            raise InputError(file, problem, cure, place=place) from None

    def write(self, name: str, path: Path, /, **values: object) -> None:
        path.write_bytes(self.render(name, **values).encode("utf-8", "surrogateescape"))
