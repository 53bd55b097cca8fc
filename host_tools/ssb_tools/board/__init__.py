"""The host's side of a board: deploying, listening, the bench link, and a virtual board to try them on."""
