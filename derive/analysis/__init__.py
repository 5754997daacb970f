"""Questions asked of measures: the best design, what meets a target, what matters most, the rule of thumb."""
