"""Labs and exercises on a plain web page: computed here beforehand, and replayed there."""
