"""The findings of a study: their kinds, where each comes from, and how one is accepted."""
