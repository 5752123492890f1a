"""The frame, style and words that every page shares. It knows no subject."""
