"""One state or a batch in; verdicts and witnesses out."""
