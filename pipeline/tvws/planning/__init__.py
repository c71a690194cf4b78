"""Answers for one person's own equipment: any antenna, predicted TV signal, a network, and microphones."""
