"""Files, pastes and buses to one stream of frames."""
