package flows

type keyCardMemory struct{}

func keyCardFlows() []Flow { return nil }
