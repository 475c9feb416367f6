"""The long-term planning for `scheme: codebook`: each site's allowed beams and its transmit power."""
