"""Synthetic speech, as a microphone would deliver it."""

import subprocess

import numpy as np
from scipy.signal import resample_poly

from app.voice.hearing import SAMPLE_RATE
from app.voice.sound import decode


def spoken(text, voice="en-us", rate=150, lead_in=0.5):
    command = ["espeak-ng", "-v", voice, "-s", str(rate), "--stdout", text]
    return picked_up(decode(subprocess.run(command, capture_output=True, check=True).stdout), lead_in)


def picked_up(sound, lead_in=0.5):
    speech = 0.7 * resample_poly(sound.samples.astype(float), SAMPLE_RATE, round(sound.sample_rate))
    samples = np.concatenate([np.zeros(round(lead_in * SAMPLE_RATE)), speech, np.zeros(2 * SAMPLE_RATE)])
    return (samples + np.random.default_rng(0).normal(0, 20, len(samples))).astype(np.int16).tobytes()


def frames(samples):
    size = 2 * round(0.03 * SAMPLE_RATE)
    return (samples[start : start + size] for start in range(0, len(samples) - size, size))
