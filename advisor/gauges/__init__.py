"""From a well's record of lift gas and gauges to the settled change that each step made. No I/O."""
