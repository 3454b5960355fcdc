"""What a user can set, and when: settings, scenarios, and names or files turned into models."""
