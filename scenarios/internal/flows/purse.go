package flows

type purseMemory struct{}

func purseFlows() []Flow { return nil }
