"""What comes along when text is copied from a terminal or a chat."""

import re

# A shell's prompt with its command, or the fence of a code block.
PROMPT = re.compile(
    r"(\(\S{1,80}\) )?(\[[^]\n]{1,200}\]|\S{1,80}@\S{1,200}( \S{1,200} )?|\w{1,20}-[\d.]{1,8})?[$#%](\s|$)"
    r"|(PS )?[A-Z]:\\[^>\n]{0,260}>|```"
)
COLOUR = re.compile(r"\x1b\[[\d;?]{0,20}[A-Za-z]")

# As `date`, `ts`, `date -Is` and Windows' %date% %time% write it.
_TIMESTAMP = re.compile(
    r"""\[?(?:[A-Z][a-z]{2}\ )?
        (?:[A-Z][a-z]{2}\ \ ?\d\d?|\d\d?\ [A-Z][a-z]{2}\ \d{4}|\d{4}-\d\d-\d\d|\d\d/\d\d/\d{4})
        [T\ ]\ ?\d\d?:\d\d:\d\d(?:[.,]\d{1,9})?(?:Z|[+-]\d\d:?\d\d)?(?:\ [AP]M)?
        (?:\ (?:[A-Z]{2,4}T|UTC|MSK|[+-]\d{2,4})\b)?(?:\ \d{4}(?=:|$|\ [\[A-Z-]))?\]?(?::|\ [-|])?(?:\s|$)""",
    re.VERBOSE,
)
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\xa0\u2002\u2003\u2007\u2009\u202f", " ")
    | dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2015\u2212", "-")
    | dict.fromkeys("\0\u200b\xad", "")
)
_QUOTING = re.compile(r"^(?: {0,3}>)++ ?")
_MARKUP = re.compile(r"^ {0,3}(?:`++(?!\|)|\*\*(?=[^*]*\w))|(?:(?<!`)`++|(?<=[^\s*])\*\*)$")
_TAGS = re.compile(
    r"</?(?:pre|code|tt|blockquote|br ?/?)(?: [^<>]{0,200})?>"
    r"|\[/?(?:code|pre|quote|spoiler|noparse)(?:=[^]]{0,80})?\]"
    r"|\{(?:code|noformat)(?::[^}]{0,80})?\}",
    re.IGNORECASE,
)
# Output may follow a prompt on its line, as after Ctrl-C, or a name that a script put there.
_STUCK = re.compile(
    r"^(?!\s*\^C--).{1,200}?(?=-{3} \S+ ping6? statistics|HOST: \S+ .*\bSnt\b)"
    r"|^.{0,200}?[$#%>] (?=\d+ packets transmitted)"
)
_ARROW = re.compile(r"(?<=[\w\s%|*])(?:<-|<==|<<|[\u2190\u21d0\u2b05]).*")
_NUMBER_TITLE = re.compile(r"#(?= ++ADDRESS )")  # MikroTik's, which is no prompt


def as_printed(line: str) -> str:
    """A line of a tool's output, less what mails, chats, word processors and logs add. A prompt is empty.

    >>> as_printed("> > `  3.|\u2014 r1  12.0%  <-- bad from here`"), as_printed("me@web:~$ mtr -r t")
    ('  3.|- r1  12.0%', '')
    """
    line = _QUOTING.sub("", line.translate(_TYPOGRAPHY).rstrip())
    line = _TAGS.sub("", line)
    if "statistics" in line or "transmitted" in line or "HOST: " in line:
        line = _STUCK.sub(lambda stuck: stuck[0] if stuck[0].isspace() else "", line)
    line = without_timestamp(_ARROW.sub("", _MARKUP.sub("", line)).rstrip())
    return "" if PROMPT.match(line) and not _NUMBER_TITLE.match(line) else line


def without_timestamp(line: str) -> str:
    """A line less the time that a logging script put before it.

    >>> without_timestamp("Wed May  1 12:00:00 UTC 2024: PING t"), without_timestamp("2024-05-01T12:00:00Z")
    ('PING t', '')
    """
    stamp = _TIMESTAMP.match(line)
    return line[stamp.end() :] if stamp else line
