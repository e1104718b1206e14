# Filled by the layer's first sources.
