package layout

// NewCashDecoder returns the decoder to which the user card's delegates while
// electronic cash or a directory is selected. It also sees the SELECT that
// chooses them, and no personalization command.
func NewCashDecoder() Decoder { return Commands{{Name: "SELECT", Header: "00A4"}} }
