"""What comes along when text is copied from a terminal or a chat."""

import re

# A shell's prompt with its command, or the fence of a code block.
PROMPT = re.compile(
    r"(\(\S{1,80}\) )?(\[[^]\n]{1,200}\]|\S{1,80}@\S{1,200}( \S{1,200} )?|\w{1,20}-[\d.]{1,8})?[$#%](\s|$)"
    r"|(PS )?[A-Z]:\\[^>\n]{0,260}>|```"
)
COLOUR = re.compile(r"\x1b\[[\d;?]{0,20}[A-Za-z]")
