"""Turning a policy into a finite automaton, and testing the policy against that automaton."""
