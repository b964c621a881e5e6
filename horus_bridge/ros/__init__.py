"""All that knows the middleware: rcl, the graph, QoS, the clock and Fast DDS."""
