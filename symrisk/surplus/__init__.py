"""The surplus process, its generator, and its one scale function."""
