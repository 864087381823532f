package chip

import "github.com/softcos/softcos/iso7816"

// Surveyable is an Applet that can be given fixed answers to a vendor's commands.
type Surveyable interface {
	// IsBlank reports whether the card is as it left the factory. Only then does it take fixed answers.
	IsBlank() bool
	// Selections returns the SELECT commands that reach each application or directory besides the one current after a reset.
	Selections() []iso7816.Command
}

// Divided is an Applet that refuses one application's commands in the others with a status of its own.
type Divided interface {
	// IsElsewhere reports whether the refusal says only that the selected application lacks the command.
	IsElsewhere(cmd iso7816.Command, refusal iso7816.Status) bool
}

// Forgetful is an Applet that some commands start afresh. That makes its undoing cheaper.
type Forgetful interface {
	// Forgets reports whether the command, which has just succeeded, has changed nothing
	// persistent and has left the applet as it would have directly after a reset.
	Forgets(cmd iso7816.Command) bool
}
