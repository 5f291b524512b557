"""Everything built in. These are ordinary plugins: they use only what ``tso_framework`` exports."""
