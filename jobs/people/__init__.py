"""Who may see what: accounts, invitations, share links and their reviews."""
