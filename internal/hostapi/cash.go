package hostapi

func cashActions() []Action { return nil }
