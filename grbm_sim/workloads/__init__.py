"""Where items come from: generators, the notation, adversaries, scripts and traces."""
