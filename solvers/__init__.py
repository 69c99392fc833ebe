"""The searches: one short recipe per method, over shared parts. Not a public interface."""
