"""The private server's settings, ports and password."""

import re
import secrets
import socket
from contextlib import ExitStack
from pathlib import Path

from losstomo_graph.errors import LosstomoError
from losstomo_graph.server import admin, memory
from losstomo_graph.server.browser import style_command
from losstomo_graph.support.files import replace_file

HOST = "127.0.0.1"


def free_ports(wanted: tuple[int | None, ...], earlier: tuple[int, ...]) -> list[int]:
    """Each wanted port, which must be free; or else the earlier one, so that bookmarks work; or else any."""
    ports = []
    with ExitStack() as held:
        for choice, fallback in zip(wanted, earlier, strict=True):
            for port in (choice,) if choice else (fallback, 0):
                try:
                    ports.append(held.enter_context(socket.create_server((HOST, port))).getsockname()[1])
                    break
                except OSError as error:
                    if choice or not port:
                        raise LosstomoError(
                            f"Port {port} is in use, or is not open to you.",
                            "Choose another, or leave the option out to get a free one.",
                        ) from error
    return ports


def write_settings(neo4j_home: Path, heap: int, bolt_port: int, http_port: int) -> None:
    settings = {
        "server.default_listen_address": HOST,
        "server.default_advertised_address": HOST,
        "server.bolt.listen_address": f":{bolt_port}",
        "server.bolt.advertised_address": f":{bolt_port}",
        "server.http.listen_address": f":{http_port}",
        "server.http.advertised_address": f":{http_port}",
        "server.memory.pagecache.size": f"{memory.page_cache_megabytes()}m",
        # A change is published in one transaction, so the default of 70% would waste heap.
        "dbms.memory.transaction.total.max": f"{max(heap * 7 // 10, heap * 9 // 10 - 200)}m",
        "dbms.usage_report.enabled": "false",
        "client.allow_telemetry": "false",
        "db.tx_log.preallocate": "false",
        # A full disk leaves a torn entry at the log's end, and by default the database then never opens.
        "internal.dbms.tx_log.fail_on_corrupted_log_files": "false",
        "db.checkpoint.interval.time": "30s",  # leaves little to replay after a crash
        "internal.dbms.bolt.netty_server_shutdown_quiet_period": "0",  # or a stop idles for 10 seconds
        "db.tx_log.rotation.retention_policy": "256M size",
        # Without autoComplete off, the Browser adds every link among the routers that it draws.
        "browser.post_connect_cmd": f"{style_command()}; config autoComplete: false",
        "server.directories.import": "import",
    }
    for folder in ("conf", "import", "web"):  # without `web`, no Browser is mounted
        (neo4j_home / folder).mkdir(parents=True, exist_ok=True)
    lines = "".join(f"{name}={value}\n" for name, value in settings.items())
    replace_file(neo4j_home / "conf" / "neo4j.conf", f"# Written anew at every start.\n{lines}")


def configured_ports(neo4j_home: Path) -> tuple[int, int]:
    """The Bolt and HTTP ports of the last start, or zeros."""
    file = neo4j_home / "conf" / "neo4j.conf"
    settings = file.read_text("utf-8") if file.exists() else ""
    ports = dict(re.findall(r"(\w+)\.listen_address=:(\d+)", settings))
    return int(ports.get("bolt", 0)), int(ports.get("http", 0))


def ensure_password(password_file: Path, neo4j_home: Path, java: list[str]) -> None:
    """Give a new server a random password. Without one, any web page could use its HTTP port."""
    has_users = (neo4j_home / "data" / "databases" / "system").exists()
    if has_users and not password_file.exists():
        raise LosstomoError(
            f"The private server's password file {password_file} is gone.",
            f"Restore it, or move {neo4j_home} away to start with an empty database.",
        )
    if has_users:
        return
    password = secrets.token_hex(16)
    # An argument file keeps the password out of the process list.
    arguments = neo4j_home / "first-start"
    replace_file(arguments, f"{admin.ADMIN_TOOL} dbms set-initial-password {password}\n", private=True)
    try:
        cause = admin.run_tool([*java, f"@{arguments}"], neo4j_home)
    finally:
        arguments.unlink()
    if cause:
        cause = cause.replace(password, "***")[:300]
        raise LosstomoError(f"The private server's password could not be set: {cause}", "Try again.")
    replace_file(password_file, password, private=True)
