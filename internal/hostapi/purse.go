package hostapi

func purseActions() []Action { return nil }
