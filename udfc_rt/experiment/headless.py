"""A whole run, without commands."""

import dataclasses
import signal
from pathlib import Path

from udfc_rt.config.editing import with_values
from udfc_rt.config.reading import ConfigSource, load_config
from udfc_rt.errors import InputError, Interrupted
from udfc_rt.experiment.running import new_session
from udfc_rt.files import PathLike
from udfc_rt.loop.owner.session import Options
from udfc_rt.loop.owner.summary import Summary
from udfc_rt.progress import Progress, silent


def run(
    config: ConfigSource,
    out: PathLike | None = None,
    *,
    duration_s: float | None = None,
    overwrite: bool = False,
    progress: Progress = silent,
) -> Summary:
    """Run a config to its end, recording to `out` if given.

    A trip or a device fault ends the run safely and is reported in the summary's `fault`.
    Ctrl-C ends it safely too, and is raised again with the summary as its `summary` attribute.
    """
    config = load_config(config)
    if duration_s is not None:
        config = with_values(config, {"loop.duration_s": duration_s})
    duration = config.loop.duration_s
    if duration is None and config.device.timekeeping.speed is None:
        raise InputError(
            "A simulation that runs flat out needs an end. Set loop.duration_s or --duration, or "
            "pace it with device.speed."
        )
    path = None if out is None else Path(out).absolute()
    progress("Starting (the first run compiles for a while)", None)
    session = new_session(config, Options(path, overwrite, stop_on_trip=True))
    try:
        session.start()
        for note in session.status().notes:
            progress(note, None)
        while not session.await_end(0.1):
            status = session.status()
            progress(status.state.capitalize(), status.t / duration if duration else None)
        return session.stop()
    except KeyboardInterrupt as interrupt:
        number = interrupt.signal if isinstance(interrupt, Interrupted) else signal.SIGINT
        summary = dataclasses.replace(session.stop(), signal=int(number))
        interrupt.summary = summary  # type: ignore[attr-defined]
        raise
    finally:
        session.end()
