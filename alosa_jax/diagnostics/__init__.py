"""The checks that know about years and fish, such as peels, the hindcast and the profile of M."""
