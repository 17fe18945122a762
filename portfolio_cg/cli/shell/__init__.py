"""Add to typer what a shell's user expects: plain help, lists, and expanded paths."""
