"""SIGHUP: new settings take over whole, or not at all."""

import logging
from datetime import datetime
from pathlib import Path

from advisor.daemon.cycles import CycleRunner
from advisor.daemon.logs import Logs
from advisor.daemon.notifications.receivers import receivers_of
from advisor.daemon.redaction import secrets_of
from advisor.daemon.wiring import historian_for
from advisor.field.errors import AdvisorError
from advisor.model.factory import open_model
from advisor.service.changed_settings import refuse_reload_of_units
from advisor.service.runtime import Runtime
from advisor.settings.load import load_settings
from advisor.settings.root import Settings
from advisor.settings.web import WebSettings
from advisor.web.server import tls_context
from connectors.opcua.certificates import load_chain
from connectors.opcua.errors import CertificateError

log = logging.getLogger(__name__)

# The connections and the listening socket are made from these, once.
_READ_AT_START = {
    "database": ("url", "password", "takeover_after"),
    "web": ("listen", "path_prefix", "tls_certificate", "tls_key", "tls_key_password", "trusted_proxies"),
}


def console_certificate_ends(web: WebSettings) -> datetime | None:
    try:
        return load_chain(web.tls_certificate, "")[0].not_valid_after_utc if web.tls_certificate else None
    except CertificateError:
        return None


def reload_settings(config: Path, runtime: Runtime, cycles: CycleRunner, logs: Logs) -> None:
    try:
        written = load_settings(config)
        refuse_reload_of_units(written, runtime.settings, runtime.store)
        historian = historian_for(written, runtime.store)
        _try_what_they_name(written, runtime.settings)
    except Exception as error:
        runtime.reload_error = str(error) or type(error).__name__
        log.error("the old settings stay in force: %s", error, exc_info=not isinstance(error, AdvisorError))
        return
    settings, kept = _keeping_startup_keys(written, runtime.settings)
    if not kept and console_certificate_ends(settings.web) != runtime.console_certificate_ends:
        kept = ("the console's new certificate",)
    logs.follow(settings)
    runtime.store.reconfigure(settings)
    cycles.follow(settings, historian)
    runtime.reload_error, runtime.awaiting_restart = None, kept
    log.info("settings reloaded, with the fingerprint %s", runtime.fingerprint)
    if kept:
        log.warning("the daemon needs a restart to follow %s", ", ".join(kept))


def _try_what_they_name(settings: Settings, earlier: Settings) -> None:
    """Settings can be well formed, and still name a secret, a key or a program that is not there."""
    for secret in secrets_of(settings):
        secret.reveal()
    tls_context(settings.web)
    receivers_of(settings)
    # Opening a user's simulator may take a licence, so only a changed one is tried.
    is_new = settings.simulator != earlier.simulator or settings.simulator.kind == "network"
    if is_new and settings.simulator.cluster is None:
        open_model(settings).close()


def _keeping_startup_keys(written: Settings, running: Settings) -> tuple[Settings, tuple[str, ...]]:
    """The settings that will truly be in force, and the keys in which they differ from the file."""
    sections, kept = {}, []
    for name, keys in _READ_AT_START.items():
        new, old = getattr(written, name), getattr(running, name)
        sections[name] = new.model_copy(update={key: getattr(old, key) for key in keys})
        kept += [f"{name}.{key}" for key in keys if getattr(new, key) != getattr(old, key)]
    return written.model_copy(update=sections), tuple(kept)
