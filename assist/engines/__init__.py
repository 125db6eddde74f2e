"""The built-in engines. `sampler` is in `assist.sampler`, where released programs import it."""
