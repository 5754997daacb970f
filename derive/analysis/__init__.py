"""Questions asked of measures: which design is best, what meets a target, what matters most, what is the rule of thumb."""
