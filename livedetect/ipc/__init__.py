"""Between processes: messages, pipes, the audio ring, child processes and addresses."""
