"""From a table of probes to the instruments: files, programs and control stacks."""
