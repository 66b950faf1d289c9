"""One run of EM from one start: message layout, sweep and M step. Private."""
