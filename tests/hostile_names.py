"""Router names that some output might run, or be broken by."""

HOSTILE = [
    "</script><img src=x onerror=alert(1)>",
    "=1+1",
    'a"b\\',
    "a\nb\x1b[2J",
    "`}) DELETE n //",
    "&lt;[b]{{1}}",
]
