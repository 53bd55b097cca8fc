"""Device drivers. Each is handed its bus, and none waits."""
