package flows

type lockMemory struct{}

func lockFlows() []Flow { return nil }
