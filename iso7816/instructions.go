package iso7816

// The interindustry instructions of ISO/IEC 7816-4, 5.1.2, and CREATE FILE of ISO/IEC 7816-9.
const (
	InsVerify               = 0x20
	InsExternalAuthenticate = 0x82
	InsGetChallenge         = 0x84
	InsInternalAuthenticate = 0x88
	InsSelect               = 0xA4
	InsReadBinary           = 0xB0
	InsReadRecord           = 0xB2
	InsGetResponse          = 0xC0
	InsGetData              = 0xCA
	InsUpdateBinary         = 0xD6
	InsPutData              = 0xDA
	InsUpdateRecord         = 0xDC
	InsCreateFile           = 0xE0
	InsAppendRecord         = 0xE2
)
