"""Whether the method suits a file's oscillation, by the limits that were measured for the tuner."""

import math

from udfc_rt.suitability.channel import FEWEST_CYCLES, UNREPEATING, ChannelReport
from udfc_rt.tuning.refusal import GOOD_SAMPLES, PAPER, SHAPED

_FASTEST_LOOP_HZ = 1e5
_FASTEST_BOARD_HZ = 2e3
_COUPLING_OVER_DIFFUSION = 8.0
_WELL_SAMPLED = 20


def judge(channels: list[ChannelReport], rate_hz: float) -> tuple[bool | None, str, float | None]:
    """Whether it suits, why, and a loop rate. The steadiest channel counts; others may be noise."""
    oscillating = [(c.period_s, c) for c in channels if c.period_s]
    if not oscillating:
        return False, "Unsuitable: the file holds no sustained oscillation.", None
    period, best = min(oscillating, key=lambda each: _unsteadiness(each[1]))
    rate, least = (
        float(f"{samples / period:.2g}") for samples in (GOOD_SAMPLES, SHAPED.fewest_samples)
    )
    suitable, text = _judge_rhythm(best)
    if least > _FASTEST_LOOP_HZ:
        suitable = False
        text = (
            f"Unsuitable: a period of {period:.3g} s is too short. It needs a loop rate of at "
            f"least {least:,.0f} Hz, and a computer manages {_FASTEST_LOOP_HZ:,.0f} Hz at best."
        )
    elif suitable is not False:
        rate = min(rate, _FASTEST_LOOP_HZ)
        text += f" Use a loop rate of about {rate:g} Hz, and no less than {least:g} Hz."
        if rate > _FASTEST_BOARD_HZ:
            text += " That needs an NI device or a sound card; confirm it with `udfc check`."
    rough = [c.name for _, c in oscillating if _judge_rhythm(c)[0] is False]
    if suitable and rough:
        text += f" Too irregular to control: {', '.join(rough)}."
    if best.clipped > 0.01:
        text += f" {best.name} has flat tops; if they are clipping, lower its gain."
    if period * rate_hz < _WELL_SAMPLED:
        text += " The file has few samples a period, which makes the jitter look worse than it is."
    return suitable, text, rate


def _unsteadiness(channel: ChannelReport) -> tuple[bool, bool, float]:
    jitter = math.inf if channel.jitter is None else channel.jitter
    return channel.jitter is None, channel.remark == UNREPEATING, jitter


def _judge_rhythm(channel: ChannelReport) -> tuple[bool | None, str]:
    if channel.jitter is None:
        return None, f"Too few cycles to judge: record at least {FEWEST_CYCLES}, and better 50."
    found = f"{channel.name} jitters by {channel.jitter:.2%}"
    if channel.jitter > SHAPED.most_jitter or channel.remark == UNREPEATING:
        return False, (
            "Unsuitable: the rhythm is too irregular for a limit cycle; it may be chaotic, or "
            f"driven by noise. At best {found}, and tuning needs under "
            f"{SHAPED.most_jitter:.0%} and a waveform that repeats."
        )
    # The pull has to outdo the random walk that jitter makes of the phase difference.
    coupling = _COUPLING_OVER_DIFFUSION * (2.0 * math.pi * channel.jitter) ** 2
    if channel.jitter > SHAPED.good_jitter:
        return True, (
            f"Doubtful: {found}, and tuning fails more often above {SHAPED.good_jitter:.0%}. The "
            f"pair needs a coupling of about {coupling:.1g} rad a cycle or more, and outputs that "
            f"can move the period by {min(15 * channel.jitter, 0.5):.0%}."
        )
    text = f"Suitable: {found}, and tuning works well up to {SHAPED.good_jitter:.0%}."
    if channel.jitter > PAPER.good_jitter:
        text += f" The paper's own law (--law paper) needs about {PAPER.good_jitter:.1%} or less."
    return True, text
