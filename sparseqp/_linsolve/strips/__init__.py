"""The blocked kernel on strips of up to four columns, with no BLAS."""
