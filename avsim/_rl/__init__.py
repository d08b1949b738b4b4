"""Environments for reinforcement learning. Their public face is `avsim.rl`."""
