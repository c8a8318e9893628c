"""What a header says, however untidily it says so."""
