"""Where this season stands, and the next four periods."""
