"""What an author needs: a review of one source, correlations to print, and a paper's files."""
