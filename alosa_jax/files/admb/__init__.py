"""AD Model Builder's files, in the layouts of version 13.2."""
