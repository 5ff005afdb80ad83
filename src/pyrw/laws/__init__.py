"""What the four routes need to know about a probability law. Private."""
