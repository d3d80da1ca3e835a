"""Questions put to stored runs. None of them changes the database."""
