"""A lab's decay curves, and the words that say what their files hold."""
