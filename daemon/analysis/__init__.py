"""The study and the replay. Neither touches the database or sends mail."""
