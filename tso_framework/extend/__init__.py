"""The plugin interface: what a plugin can be, and how plugins are found."""
