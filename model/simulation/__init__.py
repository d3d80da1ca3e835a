"""Playing a policy forward: the outlook's rollout, rules of thumb, and perfect foresight."""
