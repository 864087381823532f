package flows

type cashMemory struct{}

func cashFlows() []Flow { return nil }
