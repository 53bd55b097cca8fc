"""What serves the host: frames, the services that run on them, the recorder and fault injection."""
