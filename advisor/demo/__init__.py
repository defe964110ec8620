"""An embedded plant, which is a real OPC UA server, and the demo fields."""
