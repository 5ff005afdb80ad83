"""The `pyrw` command. Private."""
