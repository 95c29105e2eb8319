"""The eegwatch application. Research software, not a medical device."""
