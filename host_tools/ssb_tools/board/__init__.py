"""The host's side of a board: deploying, listening, the service link, and a virtual board to try them on."""
