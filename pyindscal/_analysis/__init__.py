"""Make the choices that a user left open."""
