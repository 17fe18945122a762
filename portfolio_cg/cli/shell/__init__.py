"""What a user of a shell expects and typer lacks: plain help, lists, and expanded paths."""
