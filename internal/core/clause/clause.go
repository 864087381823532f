// Package clause names the standards as refusals cite them, for example
// clause.Terminal + "9.3.2". docs/standards.md gives their full titles.
package clause

// Each title ends so that a clause number can follow.
const (
	Terminal = "transit terminal specification, "
	Security = "transit security specification, "
	PSAM     = "SmartCOS-PSAM 1.3, "
	KeyCards = "key management card specification, "
	Lock     = "smart lock NFC requirements, "
)

// Sources that are cited as a whole.
const (
	ISO    = "ISO/IEC 7816-4"
	CPS    = "EMV Card Personalization Specification"
	Ruling = "softcos ruling"
)
